/* The rate and the framing of a serial line, from the options baud, databits, parity, stopbits. */
#pragma once

#include "backend/core/option.h"

struct serial_line {
	int baud, data_bits, stop_bits;
	char parity; /* N, E or O, as in "8N1" */
};

struct serial_line serial_line_of(const struct options *options);
/* Makes the port raw, with no flow control. Fails if its adapter puts anything else in place. */
bool serial_line_apply(const struct serial_line *line, int fd, const char *path, struct error *err);
bool serial_is_pseudo(int fd);
