#include "report/report.h"

#include <fcntl.h>
#include <signal.h>
#include <time.h>
#include <unistd.h>

#include "os/file.h"
#include "os/syscall.h"
#include "report/account.h"
#include "util/settings.h"
#include "util/text.h"

/* Out of the way of a program that counts on getting the lowest descriptors. */
enum { KEPT_DESCRIPTOR_MIN = 64 };

static int kept_stream = -1;

static void add_figure(struct pa_text *text, const char *name, uint64_t value)
{
    pa_text_add_char(text, ' ');
    pa_text_add(text, name);
    pa_text_add_char(text, ' ');
    pa_text_add_number(text, value);
}

static void add_classes(struct pa_text *text, const struct pa_account *account)
{
    const struct pa_snapshot_record *record = &account->record;

    pa_text_add(text, " size         allocs          frees  live_blocks  free_blocks    pools\n");
    for (size_t size_class = 0; size_class < PA_CLASSES; size_class++) {
        if (record->allocs[size_class] == 0 && record->pools[size_class] == 0)
            continue;
        pa_text_add_column(text, pa_class_size(size_class), 5);
        pa_text_add_column(text, record->allocs[size_class], 15);
        pa_text_add_column(text, record->frees[size_class], 15);
        pa_text_add_column(text, account->live_blocks[size_class], 13);
        pa_text_add_column(text, account->free_blocks[size_class], 13);
        pa_text_add_column(text, record->pools[size_class], 9);
        pa_text_add_char(text, '\n');
    }
}

static void add_totals(struct pa_text *text, const struct pa_account *account)
{
    pa_text_add(text, "arenas:");
    add_figure(text, "count", account->record.arenas);
    add_figure(text, "fallbacks", account->fallbacks);
    pa_text_add(text, "\narena_bytes:");
    add_figure(text, "total", account->bytes.total);
    add_figure(text, "live", account->bytes.live);
    add_figure(text, "free_blocks", account->bytes.free_blocks);
    add_figure(text, "empty_pools", account->bytes.empty_pools);
    add_figure(text, "released", account->bytes.released);
    add_figure(text, "overhead", account->bytes.overhead);
    pa_text_add(text, "\nlarge:");
    add_figure(text, "allocs", account->record.large_allocs);
    add_figure(text, "frees", account->record.large_frees);
    add_figure(text, "live_bytes", account->record.large_live_bytes);
    add_figure(text, "cached_bytes", account->record.large_cached_bytes);
    pa_text_add_char(text, '\n');
}

bool pa_report_write(int descriptor)
{
    char bytes[3072];
    struct pa_text text = pa_text_over(bytes, sizeof bytes);
    struct pa_account account;

    pa_account_take(&account);
    pa_text_add(&text, "pyarena report:");
    add_figure(&text, "pid", (uint64_t)PA_SYSCALL(getpid));
    pa_text_add_char(&text, '\n');
    add_classes(&text, &account);
    add_totals(&text, &account);
    return pa_file_write(descriptor, text.bytes, text.length);
}

static int standard_stream(void)
{
    return pa_settings.report == PA_REPORT_STDOUT ? STDOUT_FILENO : STDERR_FILENO;
}

void pa_report_keep_stream(void)
{
    kept_stream = (int)PA_SYSCALL(fcntl, standard_stream(), F_DUPFD_CLOEXEC, KEPT_DESCRIPTOR_MIN);
}

static int open_report(struct pa_text *path)
{
    for (const char *next = pa_settings.report_path; *next != '\0'; next++) {
        if (next[0] == '%' && next[1] == 'p')
            pa_text_add_number(path, (uint64_t)PA_SYSCALL(getpid));
        else
            pa_text_add_char(path, *next);
        next += next[0] == '%' && (next[1] == 'p' || next[1] == '%');
    }
    if (path->overflowed)
        return -1;
    /* Appended, since children share the name. A FIFO with no reader must not hold up the exit. */
    return pa_file_open(AT_FDCWD, path->bytes, O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK, 0666);
}

static void report_to_file(int errors)
{
    static char path_bytes[PATH_MAX];
    struct pa_text path = pa_text_over(path_bytes, sizeof path_bytes);
    const int descriptor = open_report(&path);
    const bool written = descriptor >= 0 && pa_report_write(descriptor);
    char bytes[256];
    struct pa_text line = pa_text_over(bytes, sizeof bytes);

    if (descriptor >= 0)
        pa_file_close(descriptor);
    if (written)
        return;
    pa_text_add(&line, "pyarena: cannot write PYARENA_REPORT to ");
    pa_text_add_printable(&line, path.bytes, 200);
    pa_text_add_char(&line, '\n');
    pa_file_write(errors, line.bytes, line.length);
}

void pa_report_at_exit(void)
{
    /* A closed pipe or a limit on file size must not change how the program ends. */
    const uint64_t signals = pa_bit(SIGPIPE - 1) | pa_bit(SIGXFSZ - 1);
    const struct timespec at_once = {0, 0};
    const int stream = kept_stream >= 0 ? kept_stream : standard_stream();
    uint64_t previous = 0;

    PA_SYSCALL(rt_sigprocmask, SIG_BLOCK, &signals, &previous, sizeof signals);
    if (pa_settings.report == PA_REPORT_FILE)
        report_to_file(stream);
    else
        pa_report_write(stream);
    while (PA_SYSCALL(rt_sigtimedwait, &signals, NULL, &at_once, sizeof signals) > 0)
        continue;
    PA_SYSCALL(rt_sigprocmask, SIG_SETMASK, &previous, NULL, sizeof previous);
}
