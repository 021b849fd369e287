/* Call sites: what the rest of arenatop needs of them. Readings must hold the sampler's tables and
 * the arenas', as those of READ_EVERYTHING do. */
#ifndef ARENATOP_SITES_SITES_H
#define ARENATOP_SITES_SITES_H

#include "sites/pprof.h"
#include "sites/rank.h"
#include "sites/report.h"
#include "sites/symbols.h"

int sites_main(int argc, char **argv);
int export_main(int argc, char **argv);

#endif
