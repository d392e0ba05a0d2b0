package format

import (
	"slices"
	"testing"
)

var matrixTables = map[string]string{
	"spaces":                 "  1.5  -2   3\n  4 5.25\t6e0 # note\n",
	"commas":                 "1.5,-2,3\n4,5.25,6\n",
	"commas and spaces":      "1.5, -2, 3\n4,\t5.25 , 6\n",
	"tabs":                   "1.5\t-2\t3\t\n4\t5.25\t6\t\n",
	"bars":                   "1.5|-2|3\n4|5.25|6\n",
	"semicolons":             "1.5;-2;3\n4;5.25;6\n",
	"decimal commas":         "1,500;-2;3\n4;5,250;6\n",
	"decimal commas, tabs":   "1,5\t-2\t3\n4\t5,25\t6\n",
	"decimal commas, spaces": "1,5 -2,0 3,0\n4,0 5,25 6,0\n",
	"decimal commas, quoted": "\"1,5\",-2,3\n4,\"5,25\",6\n",
	"all quoted":             "\"a\",\"b \"\"c\"\", d\",\"e\"\n\"1.5\",\"-2\",\"3\"\n\"4\",\"5.25\",\"6\"\n",
	"title and units":        "Report 2024,,\n,,\na,b,c\n-,-,-\n1.5,-2,3\n4,5.25,6\n,,\n",
	"numbered title":         "Table 1\n1.5 -2 3\n4 5.25 6\n",
	"comments":               "# numpy\n% MATLAB\n1.5,-2,3,\n# between\n4,5.25,6,\n",
	"separator hint":         "sep=:\n1.5:-2:3\n4:5.25:6\n",
	"labels and remarks":     "name,a,b,c,note\nr1,1.5,-2,3,ok\nr2,4,5.25,6\n",
	"pandas":                 ",0,1,2\n0,1.5,-2,3\n1,4,5.25,6\n",
	"R":                      "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1.5,-2,3\n\"2\",4,5.25,6\n",
	"legacy code page":       "d\xe9but;b;c\n1,5;-2;3\n4;5,25;6\n",
}

var vectorTables = map[string]string{
	"column":                   "1.5\n-2\ninf\n",
	"row":                      "1.5,-2,Inf\n",
	"row with a header":        "a b c\n1.5 −2 ∞\n",
	"row of decimal commas":    "1,5;-2;INF\n",
	"decimal commas":           "1,5\n-2\n+Infinity\n",
	"headed decimal commas":    "c\n1,5\n-2,0\n1.#INF\n",
	"title with a comma":       "Costs, 2024\n1.5\n-2\ninf\n",
	"title, gap and header":    "Report\n\"\"\nc\n1.5\n-2\ninf\n",
	"names":                    "x 1.5\ny -2\nz inf\n",
	"pandas":                   ",0\n0,1.5\n1,-2.0\n2,inf\n",
	"value column":             "id,Value,weight\n1,1.5,7\n2,-2,\n3,inf,9\n",
	"solution, saved by Excel": "name;value;lower;state\nx1;1,5;#NAME?;free\nx2;-2;-2;lower\nx3;inf;0;free\n",
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	for name, text := range matrixTables {
		t.Run(name, func(t *testing.T) {
			m, err := ReadMatrix(t.Context(), save(t, "m.csv", text))
			wantMatrix(t, m, err, [][]float64{{1.5, -2, 3}, {4, 5.25, 6}})
		})
	}
	for name, text := range vectorTables {
		for change, resave := range resavings {
			v, err := ReadVector(t.Context(), save(t, "V.TXT", resave(text)))
			if !slices.Equal(v, []float64{1.5, -2, inf}) {
				t.Errorf("%s, %s: %v, %v", name, change, v, err)
			}
		}
	}
}

var tableRefusals = map[string]string{
	`"1/2" is not a number`:                         "1 1/2\n2 1/4\n",
	"line 1: a quote is not closed":                 "\"a\n1\n2\n",
	`"about 1.5" is not a number`:                   "name,cost\na,about 1.5\nb,2\n",
	`line 1, column 1: "-" is not a number: a sign`: "- 5\n- 3\n",
	`line 2, column 2: "- 3" is not a number: a`:    "1;2\n4;- 3\n",
	`"%" has a per cent sign`:                       "r\n5,5 %\n12 %\n",
	`"5%" has a per cent sign`:                      "a,b\n5%,1\n3%,2\n",
	"line 2, column 2: the cell is empty":           "name,cost\na,\nb,2.5\n",
	`line 3, column 3: "n/a"`:                       ",a,b\nx,1,2\n#2,3,n/a\n",
	`"1 234,5" is not a number`:                     "1 234,5\t7\n2 345,5\t8\n",
	`"1.5 kg" is not a number`:                      "a,b\n1.5 kg,1\n2.5 kg,2\n",
	"no numbers: the file has only text":            "a,b\n",
	"no numbers: the file is empty":                 "# nothing\n\n",
	"line 2: sizes differ":                          "1 2 3\n4 5\n",
	"line 3: sizes differ":                          "1,2\n3,4\n5,6,7\n",
	"line 1, column 2: the cell is empty":           "1,,3\n4,5,6\n",
	"line 2, column 1: the cell is empty":           "c\n\"\"\n1\n",
	"line 1, column 1: a value is NaN":              "NaN\n1\n",
	`line 2, column 1: "n/a" is not a number`:       "c\nn/a\n1\n",
	`line 2, column 1: "#DIV/0!" is not`:            "1\n#DIV/0!\n1\n",
	`line 1, column 1: "about" is not`:              "about 4.5\n1\n",
	`line 1, column 1: "x" is not a number, `:       "x,1,2\n3,4,5\n",
	`line 1, column 3: "x" is not`:                  "1,2,x\n",
	`line 1, column 1: "(1.5)" is not`:              "(1.5)\n2\n",
	`"1+2j": complex values`:                        "1+2j\n3\n",
	"disagree on the decimal mark":                  "1.000;4,5\n",
	"no thousands separators":                       "\"1,234.5\"\n2\n",
	`line 1: the comma in "1,234" could be`:         "1,234\t5\n6\t7\n",
	"column numbers that pandas writes":             "0,1,2\n1.0,2.0,3.0\n",
}

func TestVectorRefusals(t *testing.T) {
	for cause, content := range map[string]string{
		`"1,5" could be one number with a decimal comma`: "1,5\n2,5\n",
		`head it "value"`: "a,b\n1,5\n2,5\n",
		"a 2 x 3 matrix":  wideCSR,
	} {
		path := save(t, "v", content)
		_, err := ReadVector(t.Context(), path)
		wantError(t, err, path, cause)
	}
}
