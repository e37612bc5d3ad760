# shellcheck shell=sh
# Shared by `make install` and by every package script, to which it is prepended.
# A failure here is reported by systemctl, and must not leave a package half installed.

# Debian's acpid leaves its init script behind until it is purged. Its run levels are not ours to change.
export SYSTEMCTL_SKIP_SYSV=1

systemd_is_running() {
	[ -d /run/systemd/system ]
}

reload_managers() {
	systemd_is_running || return 0
	systemctl daemon-reload || true
	busctl call org.freedesktop.DBus /org/freedesktop/DBus org.freedesktop.DBus ReloadConfig 2>/dev/null || true
}

enable_service() {
	systemctl --quiet --no-reload enable acpid.socket acpid.service || true
}

# A unit that was enabled under acpid or an earlier release lacks the alias that the bus activates.
complete_enabling() {
	if [ "$(systemctl is-enabled acpid.service 2>/dev/null)" = enabled ]; then
		enable_service
	fi
}

# Only the service: stopping it, or touching the socket, would drop the descriptor store and the clients in it.
restart_if_running() {
	systemd_is_running || return 0
	systemctl try-restart acpid.service || true
	tell_users daemon-reload
	tell_users --no-block try-restart acpid.service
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

retire_service() {
	systemctl --quiet --no-reload disable acpid.socket acpid.service || true
	systemd_is_running || return 0
	tell_users --no-block stop acpid.service
	systemctl stop acpid.socket acpid.service acpid-ac.target acpid-battery.target || true
}
