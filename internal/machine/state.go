// Package machine keeps what is known of the machine (power, lid, dock, displays,
// session, temperature), and turns reports about it into named events.
package machine

// Unknown stands for a level that cannot be told.
const Unknown = -1

// State is what rules and bus clients can ask about the machine.
type State struct {
	OnAC           bool `json:"on_ac"`
	BatteryPercent int  `json:"battery_percent"`
	LidClosed      bool `json:"lid_closed"`
	Docked         bool `json:"docked"`
	TabletMode     bool `json:"tablet_mode"`
	Charging       bool `json:"charging"`
	Discharging    bool `json:"discharging"`
	BatteryMinutes int  `json:"battery_minutes"`

	// These come from feeds, and are as in Plain while their feed is closed.
	ExternalDisplay bool `json:"external_display"`
	Locked          bool `json:"locked"`
	Idle            bool `json:"idle"`
	// Temperature is that of the hottest sensor, in degrees Celsius.
	Temperature int `json:"temperature"`

	Swings Swings `json:"-"`
	// Recalibrating is as in Supplies.
	Recalibrating bool `json:"-"`
}

// Plain is the state of a machine with no supplies and no switches.
func Plain() State {
	return State{OnAC: true, BatteryPercent: Unknown, BatteryMinutes: Unknown, Temperature: Unknown}
}

// Supplies is one reading of all power supplies, taken once they have stopped bouncing.
type Supplies struct {
	// Present is false on a machine with no system supply of any kind.
	Present bool
	OnAC    bool
	// Batteries counts the system batteries that are in place.
	Batteries int
	// Percent is the level over all of them, or Unknown.
	Percent int
	// Minutes is the running time left, or Unknown. While the battery does not
	// discharge, it is reckoned at the last rate seen.
	Minutes int
	Status  Status
	// Recalibrating is set while the owner has a battery run down on AC. It is then never low.
	Recalibrating bool
}

// Status says what the batteries are doing. It is empty without a battery.
type Status string

// Statuses.
const (
	Charging    Status = "charging"
	Discharging Status = "discharging"
	Full        Status = "full"
	Idle        Status = "idle"
)
