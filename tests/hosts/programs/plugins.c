/* Plug-ins, above all those loaded with RTLD_DEEPBIND, which look in libc before the preload. */
#include "../support/census.h"
#include "../support/host.h"

#include <dlfcn.h>
#include <gnu/libc-version.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const char *whose_function(void)
{
    return "host";
}

static void trade_blocks_with(void *plugin)
{
    void (*its_free)(void *) = find_symbol(plugin, "plugin_free");
    void *(*its_resize)(void *, size_t) = find_symbol(plugin, "plugin_resize");
    size_t (*its_usable_size)(void *) = find_symbol(plugin, "plugin_usable_size");
    void (*its_work)(void) = find_symbol(plugin, "plugin_work");

    for (size_t size = 1; size < 300000; size += size / 2 + 1) {
        void *block = filled_block(size, 5);

        EXPECT_EQUAL(its_usable_size(block), malloc_usable_size(block));
        block = its_resize(block, 2 * size);
        EXPECT(is_filled(block, size, 5));
        free(block);
        free(its_resize(NULL, size));
        its_free(malloc(size));
        its_work();
    }
}

CASE(a_deep_bound_plugin_trades_blocks, LIKE_GLIBC)
{
    trade_blocks_with(open_plugin("plain.so", RTLD_DEEPBIND));
}

CASE(a_lazily_deep_bound_plugin_trades_blocks, LIKE_GLIBC)
{
    trade_blocks_with(dlopen("plain.so", RTLD_LAZY | RTLD_DEEPBIND));
}

CASE(deep_binding_keeps_its_meaning, LIKE_GLIBC)
{
    void *plugin = open_plugin("plain.so", RTLD_DEEPBIND);
    const char *(*whose)(void) = find_symbol(plugin, "plugin_whose_function");

    EXPECT(strcmp(whose(), "plug-in") == 0);
    dlclose(plugin);
    whose = find_symbol(open_plugin("plain.so", RTLD_LOCAL), "plugin_whose_function");
    EXPECT(strcmp(whose(), "host") == 0);
}

CASE(a_deep_bound_plugin_keeps_the_counts_exact, PYARENA_ONLY)
{
    void *plugin = open_plugin("plain.so", RTLD_DEEPBIND);

    trade_blocks_with(plugin);
    const struct census before = census_of(getpid());

    trade_blocks_with(plugin);
    const struct census after = census_of(getpid());

    EXPECT(memcmp(before.live, after.live, sizeof after.live) == 0);
    EXPECT_EQUAL(after.large_live_bytes, before.large_live_bytes);
}

/* What ctypes and other foreign-function interfaces do. */
CASE(free_taken_from_libc_by_name_works, LIKE_GLIBC)
{
    void (*libc_free)(void *) = find_symbol(open_plugin("libc.so.6", RTLD_NOLOAD), "free");

    libc_free(strdup("x"));
    churn(1, 1000);
}

static void use_cxx_plugin(int flags)
{
    bool (*uses_cxx)(void) = find_symbol(open_plugin("cxx.so", flags), "plugin_uses_cxx");

    EXPECT(uses_cxx());
}

CASE(a_private_cxx_runtime_throws_bad_alloc, LIKE_GLIBC)
{
    use_cxx_plugin(RTLD_LOCAL);
}

CASE(a_deep_bound_cxx_runtime_throws_bad_alloc, LIKE_GLIBC)
{
    use_cxx_plugin(RTLD_DEEPBIND);
}

CASE(a_new_namespace_has_its_own_malloc, LIKE_GLIBC)
{
    void (*work)(void) = find_symbol(dlmopen(LM_ID_NEWLM, "plain.so", RTLD_NOW), "plugin_work");

    work();
    grow_and_shrink();
    work();
}

CASE(libcs_pages_keep_their_protection, LIKE_GLIBC)
{
    FILE *maps = fopen("/proc/self/maps", "r");
    char line[PATH_MAX], protection[5], previous[5] = "";
    Dl_info libc, found;

    /* By address, since the unwinder brings a second copy of libc. */
    EXPECT(dladdr(gnu_get_libc_version(), &libc) != 0);
    while (fgets(line, sizeof line, maps) != NULL) {
        const void *start = (void *)strtoul(line, NULL, 16);

        if (dladdr(start, &found) == 0 || found.dli_fbase != libc.dli_fbase ||
            sscanf(line, "%*s %4s", protection) != 1)
            continue;
        if (strcmp(protection, previous) != 0)
            puts(protection);
        memcpy(previous, protection, sizeof previous);
    }
    EXPECT(previous[0] != '\0');
}

CASE(libcs_symbols_are_untouched, SCRIPTED)
{
    void *libc = open_plugin("libc.so.6", RTLD_NOLOAD);

    EXPECT(find_symbol(libc, "free") == find_symbol(libc, "__libc_free"));
}
