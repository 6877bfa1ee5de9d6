/* The "serial" transport: a locked port, set up as serial_line.h says. */
#pragma once

#include "backend/util/list.h"

struct link;
struct serial_line;

/* Changes an open port's rate and framing until it is next opened. False if it cannot. */
bool serial_retune(struct link *link, const struct serial_line *line);
/* Adds the paths of this machine's serial ports, as texts that the caller frees. */
void serial_ports(struct list *paths);
/* Names the session that has a port open, for when it is found in use. Call it before the loop. */
void serial_note_holder(const char *path, const char *session);
