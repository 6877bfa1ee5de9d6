/* The "serial" transport: a locked port at 8 data bits, no parity, 1 stop bit, no flow control. */
#pragma once

#include "backend/util/list.h"

/* Adds the paths of this machine's serial ports, as texts that the caller frees. */
void serial_ports(struct list *paths);
