package main

import (
	"math"
	"math/rand/v2"
)

// A room has the same number of noise sources, sensors, loudspeakers, and
// listeners in each of two zones. It is synthetic: each path is a delay and
// then a random echo that dies away, and the nearest pairs also have a direct sound.
type room struct {
	sensors           filter
	quiet, bystanders zone
}

// A zone hears the noise through d, and the loudspeakers through a.
type zone struct{ d, a filter }

func newRoom(channels, taps int, seed uint64) room {
	rng := rand.New(rand.NewPCG(seed, 0))
	paths := func(delay int) filter {
		direct := make([]float64, taps)
		direct[delay] = 1
		f := diagonal(channels, direct...)
		for k := range f.samples {
			if t := k%taps - delay; t > 0 {
				f.samples[k] += 0.3 * rng.NormFloat64() * math.Exp(-4*float64(t)/float64(taps))
			}
		}
		return f
	}
	// The noise reaches the sensors before it reaches anyone, so there is time to act.
	return room{paths(0), zone{paths(taps / 2), paths(1)}, zone{paths(taps/2 + 1), paths(1)}}
}

// heard is the sound in a zone.
func (r room) heard(name string, z zone, n norm, limit float64) loop {
	return loop{name, z.d, z.a, r.sensors, n, limit}
}

// drive is the signal to the loudspeakers, through a filter with this impulse response.
func (r room) drive(name string, n norm, limit float64, response ...float64) loop {
	channels := r.sensors.rows
	return loop{name, diagonal(channels, 0), diagonal(channels, response...), r.sensors, n, limit}
}

// problem minimises the sound in the quiet zone, with limits on the bystanders'
// worst frequency, on the loudspeakers' power, and on their gain in the treble.
func (r room) problem(objective norm, bystanders float64) problem {
	return problem{
		objective: r.heard("quiet zone", r.quiet, objective, 0),
		constraints: []loop{
			r.heard("bystanders", r.bystanders, hInf, bystanders),
			r.drive("power", h2, 1.2, 1),
			r.drive("treble", hInf, 0.7, 0.5, -0.5),
		},
		taps: 16, maxWeight: 4,
	}
}
