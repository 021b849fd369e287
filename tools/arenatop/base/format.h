/* Figures as people read them. Results come back by value, so that several can stand in one call:
 * printf("%s of %s", format_bytes(part).text, format_bytes(whole).text). */
#ifndef ARENATOP_BASE_FORMAT_H
#define ARENATOP_BASE_FORMAT_H

#include <stdint.h>

struct figure {
    char text[32];
};

struct figure format_bytes(uint64_t bytes);        /* 512 B, 1.50 KiB, 23.4 MiB, 118 GiB */
struct figure format_byte_rate(double per_second); /* +1.50 MiB/s, -12 B/s, 0 */
struct figure format_count(uint64_t count);        /* 1,234,567 */
struct figure format_compact(double count);        /* 0.4, 999, 1.23k, 45.6M */
struct figure format_percent(double share);        /* 0%, <1%, 37%; `share` runs from 0 to 1 */
struct figure format_seconds(double seconds);      /* 850 us, 12.3 ms, 1.20 s */
struct figure format_age(double seconds);          /* 42s, 3m05s, 2h10m, 12d03h */

#endif
