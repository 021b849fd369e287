#include "names/blame.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"

/* Each list is of shell patterns, separated by commas. */
static const char runtime_modules[] =
    "libc.so*,libc-2.*,ld-*,libm.so*,libdl[.-]*,libpthread[.-]*,libgcc_s.so*,libstdc++.so*,"
    "libc++*.so*,libstd-*.so,libpython*";
static const char runtime_files[] = "*/include/c++/*,*/libstdc++-v3/*,/rustc/*,/rust/deps/*,*/"
                                    "rustlib/src/*,/usr/src/rustc-*,library/*/src/*";
static const char runtime_functions[] =
    "_start,std::*,__gnu_cxx::*,operator new*,alloc::*,core::*,hashbrown::*,<std::*,<alloc::*,"
    "<core::*,<hashbrown::*,__rust*,__rdl_*,<? as *,<u8 as *,<&* as core::*,<str as *";
static const char wrappers[] =
    "[xzesg]malloc,[xzesg]calloc,[xzesg]realloc,[xze]strdup,[xze]strndup,[xz]alloc,xzalloc,xmemdup,"
    "x[nc]malloc,xreallocarray,x2*realloc,xmallocz,xmmap*,_e*alloc*,__zend_*alloc,zend_mm_*,"
    "z*alloc_usable*,ztry*alloc*,s_malloc,checked_*alloc,safe_*alloc,must_*alloc,"
    "g_*alloc,g_*alloc0,g_*alloc*_n,g_strdup,av_*alloc,av_mallocz,CRYPTO_*alloc,ngx_*alloc,"
    "ngx_memalign,ngx_palloc_*,sqlite3*[Mm]alloc*,sqlite3*[Rr]ealloc*,Perl_safesys*,ruby_x*alloc*,"
    "objspace_x*,l_alloc,luaM_*,palloc*,repalloc,MemoryContextAlloc*,AllocSet*,apr_p*alloc";
static const char packages[] = "*/site-packages/*,*/dist-packages/*";
static const char python_library[] = "<frozen *,*/lib*/python3.[0-9]*/*,*/lib*/python3*.zip/*";
static const char system_places[] = "/usr/lib*/*,/lib*/*,/usr/include/*,*/.cargo/registry/*";

static struct buffer skipped;

void blame_skip(const char *patterns)
{
    if (skipped.size != 0)
        skipped.data[skipped.size - 1] = ',';
    buffer_append(&skipped, patterns, strlen(patterns) + 1);
}

static bool matches(const char *patterns, const char *text)
{
    for (const char *next = patterns; next != NULL && *next != '\0' && *text != '\0';) {
        const size_t length = strcspn(next, ",");
        char *pattern = must_have(strndup(next, length));
        const bool matched = fnmatch(pattern, text, 0) == 0;

        free(pattern);
        if (matched)
            return true;
        next += length + (next[length] == ',');
    }
    return false;
}

static bool is_skipped(const char *patterns, const struct site_frame *frame)
{
    return matches(patterns, frame->function) || matches(patterns, frame->file) ||
           matches(patterns, basename(frame->file)) || matches(patterns, frame->module);
}

static enum owner python_owner(const struct site_frame *frame)
{
    /* dataclasses and namedtuple make code from strings. So does python -c, which has no better. */
    if (matches(packages, frame->file) || strcmp(frame->file, "<string>") == 0)
        return OWNER_OTHERS;
    if (matches(python_library, frame->file) ||
        (matches("*/bin/*", frame->file) && strchr(basename(frame->file), '.') == NULL &&
         strcmp(frame->function, "<module>") == 0))
        return OWNER_PYTHON_LIBRARY;
    return OWNER_USER;
}

enum owner owner_of(const struct site_frame *frame, const char *module_path, bool runs_python)
{
    if (is_skipped((const char *)skipped.data, frame) || is_skipped(getenv("ARENATOP_SKIP"), frame))
        return OWNER_RUNTIME;
    if (frame->python)
        return python_owner(frame);
    if (matches(runtime_modules, frame->module) || matches(runtime_files, frame->file) ||
        matches(runtime_functions, frame->function) || matches(wrappers, frame->function))
        return OWNER_RUNTIME;
    if (runs_python && (matches("python*", frame->module) || matches("Py*,_Py*", frame->function) ||
                        matches(packages, module_path) || matches(python_library, module_path)))
        return OWNER_RUNTIME;
    /* Some servers are installed among the libraries. */
    if (matches(system_places, frame->file) || *module_path == '\0' ||
        (matches(system_places, module_path) && strstr(frame->module, ".so") != NULL))
        return OWNER_OTHERS;
    return OWNER_USER;
}

size_t site_blame(const struct site_frame *frames, size_t count)
{
    const size_t all = count;
    bool has_python = false;
    enum owner most = OWNER_RUNTIME;
    size_t blamed = 0;

    count = site_without_start_up(frames, count);
    for (size_t i = 0; i < count; i++)
        has_python |= frames[i].python;
    for (size_t i = 0; i < count; i++) {
        /* Under Python, only native code that the user built with its lines comes before a script.
         */
        const bool yields = has_python && !frames[i].python &&
                            (frames[i].owner != OWNER_USER || frames[i].line == 0);
        /* A main with no lines, such as ruby's, says less than the library that does the work. */
        const bool only_starts =
            i + 1 == count && count < all && frames[i].line == 0 && frames[i].owner == OWNER_USER;
        const enum owner owner = yields        ? OWNER_RUNTIME
                                 : only_starts ? OWNER_OTHERS
                                               : frames[i].owner;

        /* What embeds Python is not to blame for all that runs in it. */
        if (owner > most && (frames[i].python || !frames[blamed].python)) {
            most = owner;
            blamed = i;
        }
    }
    return blamed;
}

bool site_is_runtimes_own(const struct site_frame *frames, size_t count)
{
    static const char loader[] = "ld-*";
    static const char keepers[] =
        "*_IO_*file_doallocate,std::ios_base::sync_with_stdio*,std::locale::_Impl::*,"
        "*strerror,*strerror_l,strsignal,*dlerror";
    size_t inner = 0;

    for (; inner < count && matches(runtime_modules, frames[inner].module) &&
           !matches("libpython*", frames[inner].module);
         inner++) {
        if (matches(loader, frames[inner].module) || matches(keepers, frames[inner].function))
            return true;
    }
    return false;
}

static uint64_t hash_text(uint64_t sum, const char *text)
{
    do
        sum = (sum ^ (uint8_t)*text) * UINT64_C(0x100000001b3);
    while (*text++ != '\0');
    return sum;
}

uint64_t frames_hash(const struct site_frame *frames, size_t count)
{
    uint64_t sum = 0;

    for (const struct site_frame *frame = frames; frame < frames + count; frame++) {
        sum =
            (sum + (frame->line != 0 ? frame->line : frame->offset)) * UINT64_C(0x9e3779b97f4a7c15);
        sum = hash_text(hash_text(sum, frame->file), frame->function);
    }
    return sum | 2;
}

size_t site_without_start_up(const struct site_frame *frames, size_t count)
{
    for (size_t kept = count; kept > 0; kept--) {
        const struct site_frame *frame = &frames[kept - 1];
        /* With no symbols, _start is known by its call into libc. */
        const bool is_entry = kept == count && kept > 1 && !frame->named &&
                              strncmp(frame[-1].function, "__libc_start_main", 17) == 0;

        if (frame->owner != OWNER_RUNTIME && !is_entry)
            return kept;
    }
    return count;
}
