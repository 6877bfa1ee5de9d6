/* The "serial" transport: a locked port, set up as serial_line.h says. */
#pragma once

#include "backend/util/list.h"

/* Adds the paths of this machine's serial ports, as texts that the caller frees. */
void serial_ports(struct list *paths);
/* Names the session that has a port open, for when it is found in use. Call it before the loop. */
void serial_note_holder(const char *path, const char *session);
