/* The pieces of help that the generated reference shares. Each appends to `out`. */
#pragma once

#include "tui/commands/command.h"

void help_usage(struct buffer *out, const struct command *command);
void help_flag(struct buffer *out, const struct option_def *flag);
void help_option(struct buffer *out, const struct option_def *option);
void help_point(struct buffer *out, const struct point_def *def);
