# make install, make uninstall    honour DESTDIR, PREFIX and the folders below
# make deb                        a Debian package, in $(BUILD)

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
SBINDIR ?= $(PREFIX)/sbin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
# mount(8) looks for its helpers in /sbin alone.
HELPERDIR ?= $(if $(filter /usr/local,$(PREFIX)),/sbin,$(SBINDIR))

MANUALS := $(notdir $(wildcard docs/man/*.8))
# The first is what a user writes, and the others are what the kernel lists.
MOUNT_TYPES := tephrafs fuse.tephrafs fuseblk.tephrafs
COMPLETED := tephrafs mkfs.tephrafs fsck.tephrafs
to_man = $(DESTDIR)$(DATADIR)/man/man8
to_manual = $(DESTDIR)$(DATADIR)/doc/tephrafs
to_completions = $(DESTDIR)$(DATADIR)/bash-completion/completions
refresh_linker_cache = if [ -z '$(DESTDIR)' ] && [ "$$(id -u)" = 0 ]; then PATH=$$PATH:/sbin ldconfig; fi

.PHONY: install uninstall deb

install: all
	for program in $(PROGRAMS); do \
		case $$program in *.tephrafs) to='$(DESTDIR)$(SBINDIR)' ;; *) to='$(DESTDIR)$(BINDIR)' ;; esac; \
		install -D -t "$$to" $$program || exit; \
	done
	umask 022 && mkdir -p '$(DESTDIR)$(HELPERDIR)' '$(DESTDIR)$(LIBDIR)/pkgconfig'
	for type in $(call with,daemon,$(MOUNT_TYPES)); do \
		ln -sf '$(BINDIR)/tephrafs' '$(DESTDIR)$(HELPERDIR)'/mount.$$type || exit; \
	done
	for type in $(call with,daemon,$(call with,ctl,$(MOUNT_TYPES))); do \
		ln -sf '$(BINDIR)/tephractl' '$(DESTDIR)$(HELPERDIR)'/umount.$$type || exit; \
	done
	install -m 644 -t '$(DESTDIR)$(LIBDIR)' $(BUILD)/libtephra.a $(BUILD)/libtephra.so.$(VERSION)
	ln -sf libtephra.so.$(VERSION) '$(DESTDIR)$(LIBDIR)/$(SONAME)'
	ln -sf $(SONAME) '$(DESTDIR)$(LIBDIR)/libtephra.so'
	install -m 644 -D -t '$(DESTDIR)$(INCLUDEDIR)' $(BUILD)/include/tephra.h
	umask 022 && sed -e 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(LIBDIR)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|' \
		-e 's|@VERSION@|$(VERSION)|; s|@MODULES@|$(LIBRARY_MODULES)|' tools/packaging/tephra.pc.in \
		>'$(DESTDIR)$(LIBDIR)/pkgconfig/tephra.pc'
	install -m 644 -D -t '$(to_man)' $(MANUALS:%=docs/man/%)
	ln -sf tephrafs.8 '$(to_man)/mount.tephrafs.8'
	ln -sf tephractl.8 '$(to_man)/umount.tephrafs.8'
	tools/packaging/install-manual '$(to_manual)'
	install -m 644 -D tools/packaging/completion.bash '$(to_completions)/tephractl'
	for program in $(COMPLETED); do ln -sf tephractl '$(to_completions)'/$$program; done
	@$(refresh_linker_cache)

uninstall:
	rm -f $(foreach file,tephrafs tephractl,'$(DESTDIR)$(BINDIR)/$(file)')
	rm -f $(foreach file,mkfs.tephrafs fsck.tephrafs,'$(DESTDIR)$(SBINDIR)/$(file)')
	rm -f $(foreach file,$(MOUNT_TYPES:%=mount.%) $(MOUNT_TYPES:%=umount.%),'$(DESTDIR)$(HELPERDIR)/$(file)')
	rm -f '$(DESTDIR)$(INCLUDEDIR)/tephra.h'
	rm -f $(foreach file,a so so.$(VERSION),'$(DESTDIR)$(LIBDIR)/libtephra.$(file)')
	rm -f '$(DESTDIR)$(LIBDIR)/$(SONAME)' '$(DESTDIR)$(LIBDIR)/pkgconfig/tephra.pc'
	rm -f $(foreach file,$(MANUALS) mount.tephrafs.8 umount.tephrafs.8,'$(to_man)/$(file)')
	rm -rf '$(to_manual)'
	rm -f $(foreach file,$(COMPLETED) tephractl,'$(to_completions)/$(file)')
	@$(refresh_linker_cache)

deb:
	@$(NEED) $(BUILD_PACKAGES) dpkg-dev
	@MAKE='$(MAKE)' tools/packaging/build-deb $(VERSION) $(BUILD)
