package property

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"acpid-ng/internal/event"
)

// propertyCases gives assignments, with the bus name, type and value of each.
func propertyCases() [][2]string {
	cases := [][2]string{
		{"MemoryMax=50M", "MemoryMax t 52428800"},
		{"memorymax = 1.5 GiB", "MemoryMax t 1610612736"},
		{"MemoryMax=infinity", "MemoryMax t 18446744073709551615"},
		{"MemoryMax=25%", "MemoryMaxScale u 1073741824"},
		{"MemoryHigh=40MB", "MemoryHigh t 41943040"},
		{"MemoryHigh=50%", "MemoryHighScale u 2147483648"},
		{"MemoryMin=4096", "MemoryMin t 4096"},
		{"MemoryMin=1%", "MemoryMinScale u 42949673"},
		{"MemoryLow=8k", "MemoryLow t 8192"},
		{"MemoryLow=1%", "MemoryLowScale u 42949673"},
		{"MemorySwapMax=0", "MemorySwapMax t 0"},
		{"MemorySwapMax=50%", "MemorySwapMaxScale u 2147483648"},
		{"TasksMax=20", "TasksMax t 20"},
		{"TasksMax=50%", "TasksMaxScale u 2147483648"},
		{"CPUQuota=20%", "CPUQuotaPerSecUSec t 200000"},
		{"CPUQuota=150.5%", "CPUQuotaPerSecUSec t 1505000"},
		{"CPUWeight=20", "CPUWeight t 20"},
		{"IOWeight=10000", "IOWeight t 10000"},
		{"Nice=-5", "Nice i -5"},
		{"OOMScoreAdjust=500", "OOMScoreAdjust i 500"},
		{"IOSchedulingPriority=7", "IOSchedulingPriority i 7"},
		{"IOSchedulingClass=idle", "IOSchedulingClass i 3"},
		{"CPUSchedulingPolicy=batch", "CPUSchedulingPolicy i 3"},
		{"LimitNOFILE=100:200", "LimitNOFILE t 200, LimitNOFILESoft t 100"},
		{"LimitNPROC=500", "LimitNPROC t 500, LimitNPROCSoft t 500"},
		{"LimitAS=1G", "LimitAS t 1073741824, LimitASSoft t 1073741824"},
		{"LimitCORE=0:infinity", "LimitCORE t 18446744073709551615, LimitCORESoft t 0"},
		{"LimitFSIZE=1M", "LimitFSIZE t 1048576, LimitFSIZESoft t 1048576"},
		{"LimitMEMLOCK=64K", "LimitMEMLOCK t 65536, LimitMEMLOCKSoft t 65536"},
		{"UMask=0027", "UMask u 23"},
		{"WorkingDirectory=/var/tmp/", "WorkingDirectory s /var/tmp"},
		{`Environment=A=1 "B=two words" C='$x %y' D=`, "Environment as [A=1 B=two words C=$x %y D=]"},
		{"EnvironmentFile=-/etc/default/absent", "EnvironmentFiles a(sb) [{/etc/default/absent true}]"},
		{"Group=daemon", "Group s daemon"},
		{"SupplementaryGroups=audio video", "SupplementaryGroups as [audio video]"},
		{"ReadWritePaths=/var -/absent", "ReadWritePaths as [/var -/absent]"},
		{"ReadOnlyPaths=/etc", "ReadOnlyPaths as [/etc]"},
		{"InaccessiblePaths=-/home", "InaccessiblePaths as [-/home]"},
		{"ProtectSystem=strict", "ProtectSystem s strict"},
		{"ProtectSystem=true", "ProtectSystem s yes"},
		{"ProtectHome=read-only", "ProtectHome s read-only"},
		{"ProtectProc=invisible", "ProtectProc s invisible"},
		{"PrivateTmp=off", "PrivateTmp b false"},
	}
	for name := range strings.FieldsSeq("RuntimeDirectory StateDirectory CacheDirectory LogsDirectory") {
		cases = append(cases, [2]string{name + "=acpid-test/a", name + " as [acpid-test/a]"})
	}
	for name := range strings.FieldsSeq(`PrivateTmp PrivateDevices PrivateNetwork PrivateUsers PrivateIPC PrivateMounts
		NoNewPrivileges ProtectKernelTunables ProtectKernelModules ProtectKernelLogs ProtectControlGroups ProtectClock
		ProtectHostname RestrictRealtime RestrictSUIDSGID LockPersonality MemoryDenyWriteExecute`) {
		cases = append(cases, [2]string{name + "=yes", name + " b true"})
	}
	return cases
}

func TestParseProperty(t *testing.T) {
	untested := Names()
	for _, c := range propertyCases() {
		properties, err := Parse(c[0])
		var got []string
		for _, p := range properties {
			got = append(got, fmt.Sprintf("%s %s %v", p.Name, p.Value.Signature(), p.Value.Value()))
		}
		if err != nil || strings.Join(got, ", ") != c[1] {
			t.Errorf("%s: got %q, %v; want %s", c[0], got, err, c[1])
		}
		untested = slices.DeleteFunc(untested, func(name string) bool { return strings.HasPrefix(c[0], name+"=") })
	}
	if len(untested) > 0 {
		t.Errorf("no case for %v", untested)
	}
}

func TestParsePropertyRefuses(t *testing.T) {
	for assignment, want := range map[string]string{
		"MemoryMax":                 "NAME=VALUE",
		"MemoryMax=":                "50M",
		"MemoryMax=0":               "50M",
		"MemoryMax=-1":              "50M",
		"MemoryMax=1e3":             "50M",
		"MemoryMax=5X":              "50M",
		"MemoryMax=99999999999T":    "50M",
		"MemoryMax=101%":            "percentage",
		"CPUQuota=20":               "20%",
		"CPUQuota=0%":               "20%",
		"CPUWeight=0":               "1 to 10000",
		"Nice=20":                   "-20 to 19",
		"UMask=0888":                "octal",
		"UMask=1000":                "octal",
		"LimitNOFILE=9:8":           "SOFT:HARD",
		"PrivateTmp=maybe":          "yes or no",
		"ProtectProc=yes":           "invisible",
		"IOSchedulingClass=fast":    "best-effort",
		"WorkingDirectory=tmp":      "absolute",
		"WorkingDirectory=/caf\xe9": "absolute",
		"ReadOnlyPaths=/a/../b":     "absolute",
		"StateDirectory=/var/x":     "relative",
		"Group=a b":                 "group",
		"Environment=A":             "A=1",
		"Environment=1A=2":          "A=1",
		"Environment=A=two words":   "A=1",
		`Environment="A=1`:          "A=1",
		"Environment=ACPID_RULE=x":  "ACPID_",
		"User=nobody":               "user=",
		"ExecStart=/bin/true":       "action=",
		"KillMode=none":             "timeout=",
		"Type=simple":               "unit=",
		"Colour=red":                "not supported",
	} {
		if _, err := Parse(assignment); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", assignment, err, want)
		}
	}
}

func FuzzParseProperty(f *testing.F) {
	for _, c := range propertyCases() {
		f.Add(c[0])
	}
	f.Fuzz(func(t *testing.T, assignment string) {
		properties, err := Parse(assignment)
		if _, typed := errors.AsType[*Error](err); typed == (len(properties) > 0) {
			t.Fatalf("got %v and %v, want properties or a *Error", properties, err)
		}
		for _, p := range properties {
			if text := fmt.Sprint(p.Value.Value()); event.BusSafe(text) != text {
				t.Errorf("the bus would refuse %s=%q", p.Name, text)
			}
		}
	})
}
