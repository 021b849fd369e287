EXTRA_DIST += \
    scripts/check scripts/check-aarch64 scripts/check-distributions scripts/package scripts/run \
    scripts/debian scripts/demo.py scripts/lib.sh scripts/packages.txt

# The loader finds a library by its bare name through a cache, which libtool leaves stale.
REFRESH_LOADER_CACHE = \
    if test -z '$(DESTDIR)' && test -w /etc/ld.so.cache; then PATH="$$PATH:/sbin" ldconfig; fi

install-exec-hook:
	@$(REFRESH_LOADER_CACHE)

uninstall-hook:
	@test ! -d '$(DESTDIR)$(pkgincludedir)' || \
	    rmdir --ignore-fail-on-non-empty '$(DESTDIR)$(pkgincludedir)'
	@$(REFRESH_LOADER_CACHE)
