#!/bin/sh
# shellcheck source=tests/viewer/suite.sh
. "${top_srcdir:?}/tests/viewer/suite.sh"
run_suite view tmux
