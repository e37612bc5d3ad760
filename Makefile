PREFIX  ?= /usr/local
BINDIR  ?= $(PREFIX)/bin
SBINDIR ?= $(PREFIX)/sbin
LIBEXECDIR ?= $(PREFIX)/libexec
DATADIR ?= $(PREFIX)/share
UNITDIR ?= $(PREFIX)/lib/systemd/system
USERUNITDIR ?= $(PREFIX)/lib/systemd/user
DOCDIR  ?= $(DATADIR)/doc/acpid-ng
ZSHDIR  ?= $(DATADIR)/zsh/site-functions
# dbus-daemon looks under /usr/local for activation files, but not for policies.
POLICYDIR ?= $(if $(filter /usr/local /usr/local/,$(PREFIX)),/etc,$(DATADIR))/dbus-1/system.d

GO       ?= go
FUZZTIME ?= 20s
FAULTS   ?= 1000
DAYS     ?= 100000
SEED     ?= 1
GROUP     = container vm slow
ifndef VERSION
VERSION := $(shell packaging/version)
endif
ifndef SOURCE_DATE_EPOCH
SOURCE_DATE_EPOCH := $(shell git log -1 --format=%ct 2>/dev/null || stat -c %Y go.mod)
endif
export VERSION SOURCE_DATE_EPOCH

# Where output goes. Runs that share a checkout each name their own.
BIN   = bin
BUILD = build
DIST  = dist
TOOLS = $(CURDIR)/.cache/tools

# Each tool has a folder named for its version, so a new pin installs it afresh.
LINT   = $(TOOLS)/github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.12.2/golangci-lint
MD2MAN = $(TOOLS)/github.com/cpuguy83/go-md2man/v2@v2.0.7/go-md2man
NFPM   = $(TOOLS)/github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.45.2/nfpm

PROGRAMS = acpid acpi_listen acpictl action-worker
UNITS    = acpid.service acpid.socket acpid-ac.target acpid-battery.target acpid-sleep-request.service acpid-soft-reboot.service
MANUALS  = acpid.8 acpi_listen.8 acpictl.1 acpid-rules.5 org.acpid.Events1.5

MANUAL_FILES     = $(MANUALS:%=$(BUILD)/man/%.gz)
COMPLETION_FILES = $(addprefix $(BUILD)/completions/acpictl.,bash zsh fish)

GO_BUILD = CGO_ENABLED=0 $(GO) build -trimpath -buildvcs=false \
	-ldflags '-s -w -X acpid-ng/internal/version.Version=$(VERSION)'

.PHONY: all build packaging-tools manuals completions install uninstall deb packages cross test lint vet fuzz test-vm test-all demo bench days soak clean
.DELETE_ON_ERROR:

all: build manuals completions

build:
	$(GO_BUILD) -o $(BIN)/ $(PROGRAMS:%=./cmd/%)

manuals: $(MANUAL_FILES)

$(BUILD)/man/acpid.8.gz:             docs/acpid.md
$(BUILD)/man/acpi_listen.8.gz:       docs/acpi_listen.md
$(BUILD)/man/acpictl.1.gz:           docs/acpictl.md
$(BUILD)/man/acpid-rules.5.gz:       docs/rules.md docs/user-rules.md docs/events.md docs/testing.md
$(BUILD)/man/org.acpid.Events1.5.gz: docs/dbus.md
$(MANUAL_FILES): $(BUILD)/man/%.gz: packaging/manual-page | $(MD2MAN)
	@mkdir -p $(@D)
	packaging/manual-page $(MD2MAN) $* $(filter %.md,$^) >$(@:.gz=)
	gzip -9nf $(@:.gz=)

completions: $(COMPLETION_FILES)

$(COMPLETION_FILES): $(BUILD)/completions/acpictl.%: go.mod
	@mkdir -p $(@D)
	CGO_ENABLED=0 GOARCH= $(GO) run -trimpath ./cmd/acpictl completion $* >$@

packaging-tools: $(MD2MAN) $(NFPM)

$(LINT) $(MD2MAN) $(NFPM):
	GOARCH= GOBIN=$(@D) $(GO) install $(patsubst $(TOOLS)/%,%,$(@D))

# Installing. After `make` it needs no Go, which root's PATH often lacks.

BUILT = $(PROGRAMS:%=$(BIN)/%) $(MANUAL_FILES) $(COMPLETION_FILES)

# Fedora's SELinux policy confines a file named acpid in bin or sbin to what the original daemon needs.
DAEMONDIR = $(LIBEXECDIR)/acpid-ng

# Every installed file but the documentation, as SOURCE:DESTINATION.
EXECUTABLES = \
	$(BIN)/acpid:$(DAEMONDIR)/acpid \
	$(BIN)/action-worker:$(DAEMONDIR)/action-worker \
	$(BIN)/acpi_listen:$(BINDIR)/acpi_listen \
	$(BIN)/acpictl:$(BINDIR)/acpictl
SERVICE_FILES = \
	$(foreach unit,$(UNITS),packaging/systemd/$(unit):$(UNITDIR)/$(unit)) \
	packaging/systemd/user/acpid.service:$(USERUNITDIR)/acpid.service \
	packaging/systemd/user/acpid.preset:$(USERUNITDIR)-preset/90-acpid-ng.preset \
	packaging/dbus/org.acpid.Events1.conf:$(POLICYDIR)/org.acpid.Events1.conf \
	packaging/dbus/org.acpid.Events1.service:$(DATADIR)/dbus-1/system-services/org.acpid.Events1.service
HELP_FILES = \
	$(foreach page,$(MANUALS),$(BUILD)/man/$(page).gz:$(DATADIR)/man/man$(subst .,,$(suffix $(page)))/$(page).gz) \
	$(BUILD)/completions/acpictl.bash:$(DATADIR)/bash-completion/completions/acpictl \
	$(BUILD)/completions/acpictl.zsh:$(ZSHDIR)/_acpictl \
	$(BUILD)/completions/acpictl.fish:$(DATADIR)/fish/vendor_completions.d/acpictl.fish \
	$(foreach program,acpid acpi_listen,packaging/completions/acpid.bash:$(DATADIR)/bash-completion/completions/$(program)) \
	packaging/completions/acpid.zsh:$(ZSHDIR)/_acpid
# The daemon looks for acpictl beside itself. The two units serve it whether or not it is enabled.
LINKS = \
	$(DAEMONDIR)/acpid:$(SBINDIR)/acpid \
	$(BINDIR)/acpictl:$(DAEMONDIR)/acpictl \
	$(UNITDIR)/acpid-sleep-request.service:$(UNITDIR)/sleep.target.wants/acpid-sleep-request.service \
	$(UNITDIR)/acpid-soft-reboot.service:$(UNITDIR)/soft-reboot.target.wants/acpid-soft-reboot.service
# The first release installed this. Without its unit, it blocks all sleep.
OBSOLETE = "$(DESTDIR)$(UNITDIR)/sleep.target.requires/acpid-sleep-request.service"

source       = $(word 1,$(subst :, ,$1))
destination  = "$(DESTDIR)$(word 2,$(subst :, ,$1))"
destinations = $(foreach file,$1,$(call destination,$(file)))
copy         = $(foreach file,$2,install -D -m $1 $(call source,$(file)) $(call destination,$(file)) &&) true
link         = $(foreach file,$1,install -d "$$(dirname $(call destination,$(file)))" && \
	ln -sfr "$(DESTDIR)$(call source,$(file))" $(call destination,$(file)) &&) true
if_live      = $(if $(DESTDIR),,. packaging/service.sh && . packaging/systemctl.sh && $1)

install: $(if $(filter-out $(wildcard $(BUILT)),$(BUILT)),all)
	@echo "installing under $(DESTDIR)$(PREFIX)"
	@$(call copy,755,$(EXECUTABLES))
	@$(call copy,644,$(SERVICE_FILES) $(HELP_FILES))
	@sed -i -e 's|/usr/bin/acpictl|$(BINDIR)/acpictl|g' -e 's|/usr/sbin/acpid|$(SBINDIR)/acpid|g' \
		$(call destinations,$(SERVICE_FILES))
	@rm -f $(OBSOLETE) $(call destinations,$(LINKS))
	@$(call link,$(LINKS))
	@install -d "$(DESTDIR)/etc/acpi/events"
	@install -D -m 644 -t "$(DESTDIR)$(DOCDIR)" $(wildcard docs/*.md) CHANGELOG.md LICENSE
	@cp -RT packaging/examples "$(DESTDIR)$(DOCDIR)/examples"
	@chmod -R u=rwX,go=rX "$(DESTDIR)$(DOCDIR)"
	@$(call if_live,complete_enabling && reload_managers && check_units "$(UNITDIR)" && \
		check_rules "$(BINDIR)/acpictl" "$(DOCDIR)" && \
		echo "to start it now and at boot: systemctl enable acpid && systemctl restart acpid")

uninstall:
	@echo "removing from $(DESTDIR)$(PREFIX); rules and options stay"
	@$(call if_live,if [ -e $(UNITDIR)/acpid.service ]; then retire_service; fi)
	@rm -f $(OBSOLETE) $(call destinations,$(LINKS) $(EXECUTABLES) $(SERVICE_FILES) $(HELP_FILES))
	@rm -rf "$(DESTDIR)$(DOCDIR)" "$(DESTDIR)$(DAEMONDIR)"
	@$(call if_live,reload_managers)

# Packages: package-FORMAT-ARCH stages `make install` and wraps the result.

LAYOUT_deb       = ZSHDIR=/usr/share/zsh/vendor-completions
LAYOUT_archlinux = SBINDIR=/usr/bin LIBEXECDIR=/usr/lib

deb: package-deb-native

packages: $(foreach format,deb rpm archlinux,$(foreach arch,amd64 arm64,package-$(format)-$(arch)))

package-%: format = $(word 1,$(subst -, ,$*))
package-%: arch   = $(patsubst native,$(shell $(GO) env GOARCH),$(word 2,$(subst -, ,$*)))
package-%: stage  = $(BUILD)/$(format)-$(arch)
package-%: manuals completions | $(NFPM)
	rm -rf $(stage)
	GOARCH=$(arch) $(GO_BUILD) -o $(stage)/bin/ $(PROGRAMS:%=./cmd/%)
	$(MAKE) --no-print-directory install BIN=$(stage)/bin DESTDIR=$(stage)/root PREFIX=/usr $(LAYOUT_$(format))
	packaging/wrap $(NFPM) $(format) $(arch) $(stage) $(DIST)

# What the guest tests install in place of Fedora's and Arch's acpid.
stand-in-%: | $(NFPM)
	cd test/vm/testdata/stand-in && $(NFPM) package --packager $* --target $(abspath $(DIST))

# Checks.

test:
	$(GO) test -race ./...

# The linter's cache holds file names but is keyed by content, so checkouts must not share one.
lint: | $(LINT)
	GOLANGCI_LINT_CACHE=$(CURDIR)/.cache/lint$(CURDIR) $(LINT) run --allow-serial-runners ./...

vet:
	$(GO) vet ./...
	$(GO) vet -tags laptop,bench ./...

# The kernel's input events have another layout on 32-bit machines. Its tests run under qemu-user, whose
# 386 emulation Go's runtime does not survive.
cross:
	for arch in 386 arm riscv64; do CGO_ENABLED=0 GOARCH=$$arch $(GO) build ./... || exit; done
	for arch in arm riscv64; do \
		CGO_ENABLED=0 GOARCH=$$arch $(GO) test -exec qemu-$$arch -run 'RecordLayout|RequestNumbers' ./internal/source/evdev || exit; \
	done

fuzz:
	@grep -rEo --include='*_test.go' '^func Fuzz\w*' . | while IFS=': ' read -r file _ target; do \
		echo "$$target in $${file%/*}"; \
		$(GO) test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) "$${file%/*}" || exit; \
	done

test-vm:
	$(if $(RELEASE),LAPTOP_RELEASE=$(RELEASE)) TOOLS=$(TOOLS) test/vm/run '$(value RUN)' $(GROUP)

test-all:
	.ci/run all

demo: build
	test/demo/run

bench:
	$(GO) test -run '^$$' -bench '(?i)$(or $(value RUN),.)' ./service/timeline
	test/in-container test/bench '$(or $(value RUN),.)'

days:
	$(GO) test -timeout 0 -run TestRandomDays ./service/timeline -rapid.checks $(DAYS) -rapid.seed $(SEED)

soak:
	test/in-container test/soak -faults $(FAULTS) -seed $(SEED)

clean:
	rm -rf $(BIN) $(BUILD) $(DIST)
