/* The "serial" transport: a locked port, set up as serial_line.h says. */
#pragma once

#include "backend/util/list.h"

/* Adds the paths of this machine's serial ports, as texts that the caller frees. */
void serial_ports(struct list *paths);
