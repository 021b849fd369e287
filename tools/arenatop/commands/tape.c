#include "commands/tape.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "read/file.h"
#include "read/recording.h"

static bool is_stdout(const struct tape *tape)
{
    return strcmp(tape->path, "-") == 0;
}

static bool fail(const struct tape *tape, struct problem *problem)
{
    return problem_set(problem, "cannot write %s: %s", tape->path, strerror(errno));
}

static bool is_recording(const char *path)
{
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    const bool is_one = file >= 0 && recording_has_magic(file);

    if (file >= 0)
        close(file);
    return is_one;
}

bool tape_open(struct tape *tape, enum overwriting overwriting, struct problem *problem)
{
    struct stat status;

    tape->file = is_stdout(tape)
                     ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)
                     : open(tape->path, O_WRONLY | O_CREAT | O_NOCTTY | O_CLOEXEC, 0600);
    if (tape->file < 0 || fstat(tape->file, &status) != 0)
        return fail(tape, problem);
    if (isatty(tape->file))
        return problem_set(problem, "a recording is not text; send it to a file or a pipe");
    if (is_stdout(tape) || !S_ISREG(status.st_mode) || status.st_size == 0 ||
        overwriting == OVERWRITE_ANYTHING)
        return true;
    if (overwriting == OVERWRITE_NOTHING)
        return problem_set(problem, "%s exists; choose another name, or give --force", tape->path);
    return is_recording(tape->path) ||
           problem_set(problem, "%s exists, and is not a recording; choose another name",
                       tape->path);
}

void tape_encode(struct tape *tape, struct reading *reading, uint64_t now_ns)
{
    tape->start_ns = tape->recorder.frames == 0 ? now_ns : tape->start_ns;
    if (tape->symbols != NULL)
        symbols_store(tape->symbols, reading);
    recorder_encode(&tape->recorder, reading, now_ns - tape->start_ns, &tape->bytes);
}

bool tape_write(struct tape *tape, struct problem *problem)
{
    struct stat status;

    signal(SIGXFSZ, SIG_IGN);
    if (tape->readings == 0 && !is_stdout(tape) && fstat(tape->file, &status) == 0 &&
        S_ISREG(status.st_mode) && ftruncate(tape->file, 0) != 0)
        return fail(tape, problem);
    if (!file_write_all(tape->file, tape->bytes.data, tape->bytes.size))
        return fail(tape, problem);
    tape->size += tape->bytes.size;
    tape->readings++;
    return true;
}

bool tape_close(struct tape *tape, struct problem *problem)
{
    recorder_free(&tape->recorder);
    buffer_free(&tape->bytes);
    return tape->file <= STDERR_FILENO || close(tape->file) == 0 || fail(tape, problem);
}
