package mem

import (
	"errors"
	"runtime"
	"strings"
	"testing"
)

func TestCheckGivesBothFigures(t *testing.T) {
	if err := Check("a little", 1000); err != nil {
		t.Error(err)
	}
	err := Check("the factor", 2.5e15)
	if err == nil || !strings.Contains(err.Error(), "the factor needs about 2.5 PB") || !strings.Contains(err.Error(), "B is available") {
		t.Errorf("error = %v", err)
	}
}

func TestOverride(t *testing.T) {
	for setting, fits := range map[string]bool{"off": true, "2TB": true, "1TiB": true, "1.2e12": true, "1t": false, "512 MiB": false} {
		t.Setenv(override, setting)
		err := Check("work", 1.05e12)
		if _, refused := errors.AsType[*Error](err); refused == fits || (err == nil) != fits {
			t.Errorf("%s: error = %v", setting, err)
		}
	}
	for _, setting := range []string{"lots", "-1GB", "B", "NaN"} {
		t.Setenv(override, setting)
		if err := Check("work", 1e9); err == nil || !strings.Contains(err.Error(), "neither a size") {
			t.Errorf("%s: error = %v", setting, err)
		}
	}
}

func TestGarbageIsNotCountedAsUsed(t *testing.T) {
	const size = 64 << 20
	t.Setenv(override, "100MiB")
	for range 2 {
		if err := Check("work", size); err != nil {
			t.Fatal(err)
		}
		work := make([]byte, size)
		if Check("more work", size) == nil {
			t.Error("live memory was counted as free")
		}
		runtime.KeepAlive(work)
	}
}
