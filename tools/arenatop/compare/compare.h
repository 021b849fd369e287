/* arenatop compare: times one command under several allocators. */
#ifndef ARENATOP_COMPARE_COMPARE_H
#define ARENATOP_COMPARE_COMPARE_H

int compare_main(int argc, char **argv);

#endif
