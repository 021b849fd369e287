#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "base/format.h"
#include "base/options.h"
#include "commands/commands.h"
#include "commands/harvest.h"
#include "read/file.h"
#include "read/scan.h"

static const char help[] =
    "usage: arenatop clean [--dry-run]\n\n"
    "Removes the segments that dead processes left in PYARENA_DIR, never a live one.\n\n"
    "      --dry-run  name them, and remove nothing\n"
    "  -h, --help     print this text\n";

/* A file has neither lock nor header for a moment after its creation. */
enum { CREATION_SECONDS = 10 };

struct tally {
    bool dry_run;
    unsigned removed;
    unsigned forbidden;
    unsigned failed;
    uint64_t bytes;
    struct census census;
};

static bool is_dead(int directory, const char *name, int file, const struct stat *status,
                    struct census *census)
{
    struct stat now;
    struct segment segment;
    struct problem problem;
    const enum segment_verdict verdict = segment_open(&segment, directory, name, census, &problem);

    segment_close(&segment);
    if (verdict == SEGMENT_USABLE
            ? segment.running
            : verdict == SEGMENT_ABSENT && time(NULL) - status->st_mtime < CREATION_SECONDS)
        return false;
    /* After an exec the name passes to a new, live file. */
    return !segment_is_held(file) && fstatat(directory, name, &now, AT_SYMLINK_NOFOLLOW) == 0 &&
           now.st_ino == status->st_ino;
}

static void clean_file(int directory, const char *name, struct tally *tally)
{
    struct problem problem;
    struct stat status;
    int file = file_open(directory, name, &status, &problem);

    if (file < 0) {
        tally->forbidden += errno == EACCES;
        return;
    }
    if (is_dead(directory, name, file, &status, &tally->census)) {
        if (tally->dry_run ? printf("%s/%s\n", scan_directory(), name) > 0
                           : unlinkat(directory, name, 0) == 0) {
            tally->removed++;
            tally->bytes += (uint64_t)status.st_blocks * 512;
        } else if (errno != ENOENT) {
            tally->failed++;
            complain("cannot remove %s/%s: %s", scan_directory(), name, strerror(errno));
        }
    }
    close(file);
}

int clean_main(int argc, char **argv)
{
    static const struct option options[] = {
        {"dry-run", no_argument, NULL, 'n'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    struct tally tally = {0};
    struct problem problem;
    struct segment_name name;

    for (int option; (option = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
        if (option != 'n')
            return option_other("clean", option, argv, help);
        tally.dry_run = true;
    }
    if (optind < argc)
        return complain_usage("clean", "clean takes no target; PYARENA_DIR chooses the directory");

    int directory = scan_open_directory(&problem);
    if (directory < 0)
        return complain("%s", problem.text);
    DIR *listing = must_have(fdopendir(directory));
    for (const struct dirent *entry; (entry = readdir(listing)) != NULL;)
        if (segment_name_parse(entry->d_name, &name))
            clean_file(directory, entry->d_name, &tally);
    if (!tally.dry_run)
        harvest_sweep(directory);
    closedir(listing);
    census_free(&tally.census);

    printf("%s %u dead segment%s (%s) from %s.\n", tally.dry_run ? "Would remove" : "Removed",
           tally.removed, tally.removed == 1 ? "" : "s", format_bytes(tally.bytes).text,
           scan_directory());
    if (tally.forbidden > 0)
        printf("Left %u of other users; root can look at those.\n", tally.forbidden);
    return tally.failed > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
