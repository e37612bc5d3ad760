# shellcheck shell=sh
# Shared by `make install` and by every package script, to which it is prepended.
# A failure here is reported by systemctl, and must not leave a package half installed.

# Debian's acpid leaves its init script behind until it is purged. Its run levels are not ours to change.
export SYSTEMCTL_SKIP_SYSV=1

bus_alias=dbus-org.acpid.Events1.service

systemd_is_running() {
	[ -z "${DPKG_ROOT:-}" ] && [ -d /run/systemd/system ]
}

reload_managers() {
	systemd_is_running || return 0
	systemctl daemon-reload || true
	busctl call org.freedesktop.DBus /org/freedesktop/DBus org.freedesktop.DBus ReloadConfig 2>/dev/null || true
}

# A unit that was enabled under acpid or an earlier release lacks the alias that the bus activates.
complete_enabling() {
	[ ! -L "${DPKG_ROOT:-}/etc/systemd/system/$bus_alias" ] || return 0
	if [ "$(systemctl --root="${DPKG_ROOT:-/}" is-enabled acpid.service 2>/dev/null)" = enabled ]; then
		systemctl --root="${DPKG_ROOT:-/}" --quiet enable acpid.service || true
	fi
}

restart_user_daemons() {
	tell_users daemon-reload
	tell_users --no-block try-restart acpid.service
}

stop_user_daemons() {
	tell_users --no-block stop acpid.service
}

# Names the files that systemd takes in place of our units, in the words of acpictl status.
# usage: check_units [UNITDIR]
check_units() {
	start='systemctl reenable acpid.service && systemctl restart acpid.socket acpid.service'
	for unit in acpid.service acpid.socket; do
		ours=${1:-/usr/lib/systemd/system}/$unit
		for folder in /etc /run /usr/local/lib; do
			file=$folder/systemd/system/$unit
			[ -e "$file" ] || [ -L "$file" ] || continue
			if cmp -s "$file" "$ours"; then
				break
			elif [ -s "$file" ] || ! [ -e "$file" ]; then
				echo "acpid-ng: $file hides $ours, and with it the daemon's sandbox, reload or restart;" \
					"move it away, put your changes in a drop-in, and run '$start'" || true
			else
				unmask='systemctl unmask'
				if [ "$folder" = /run ]; then unmask="$unmask --runtime"; fi
				echo "acpid-ng: $file masks $ours, so the daemon cannot start; to undo that, run '$unmask $unit && $start'" || true
			fi
		done
	done
}

# A release may refuse a rule that an earlier one ran. Call this last: a running daemon tells the check its flags.
# usage: check_rules [ACPICTL DOCDIR]
check_rules() {
	echo "acpid-ng: running acpictl check on the rules of the service" || true
	"${1:-/usr/bin/acpictl}" check || [ $? != 1 ] ||
		echo "acpid-ng: a rule with an error does not run, or only in its last good version until the next boot. If it ran before, see ${2:-/usr/share/doc/acpid-ng}/CHANGELOG.md" || true
}

# Calls systemctl as each user whose own daemon has run since login. A unit does that, since
# systemctl --machine would log the user in, and a child of ours would give them our terminal.
tell_users() {
	for folder in /run/user/*/acpid-ng; do
		runtime=${folder%/*}
		[ -d "$folder" ] && systemctl --quiet is-active "user@${runtime##*/}.service" || continue
		systemd-run --quiet --collect --service-type=oneshot --uid="${runtime##*/}" --property=TimeoutSec=30 \
			--setenv=XDG_RUNTIME_DIR="$runtime" systemctl --user "$@" || true
	done
}
