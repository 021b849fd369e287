/* Each takes its own name as argv[0], and returns the exit status. */
#ifndef ARENATOP_COMMANDS_COMMANDS_H
#define ARENATOP_COMMANDS_COMMANDS_H

int clean_main(int argc, char **argv);
int diff_main(int argc, char **argv);
int export_main(int argc, char **argv);
int list_main(int argc, char **argv);
int record_main(int argc, char **argv);
int report_main(int argc, char **argv);
int run_main(int argc, char **argv);
int serve_main(int argc, char **argv);
int sites_main(int argc, char **argv);
int stats_main(int argc, char **argv);
int trim_main(int argc, char **argv);

#endif
