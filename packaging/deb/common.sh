# Shared by Debian's four scripts. DPKG_ROOT is the system being changed, if that is not the running one.
root=${DPKG_ROOT:-}
helper_records=$root/var/lib/systemd/deb-systemd-helper-enabled
options=/etc/default/acpid
saved_options=$options.before-acpid-ng
# Debian 12's acpid knows our units by these names, and dpkg would delete them along with it.
units_in_lib='/lib/systemd/system/acpid.service /lib/systemd/system/acpid.socket'

helper() {
	deb-systemd-helper --quiet "$@" >/dev/null
}

divert() {
	dpkg-divert --quiet --package acpid-ng --no-rename --divert "$1.replaced" --add "$1"
}

undivert() {
	for file; do
		dpkg-divert --quiet --package acpid-ng --no-rename --remove "$file"
	done
}

owns_options() {
	dpkg-query --listfiles acpid-ng 2>/dev/null | grep -qxF "$options"
}

restore_options() {
	if [ -e "$root$saved_options" ] || [ -L "$root$saved_options" ]; then
		mv -f "$root$saved_options" "$root$options"
	fi
}

# deb-systemd-invoke asks this for the system's units, but has no try-restart for users' units.
policy_allows() {
	command -v policy-rc.d >/dev/null || return 0
	policy-rc.d acpid.service "$1" || [ $? != 101 ]
}
