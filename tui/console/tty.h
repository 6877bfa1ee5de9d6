/* The process's own terminal. While it is open, the functions of terminal.h act on it. */
#pragma once

#include "tui/console/terminal.h"

bool tty_present(struct error *err);
/* `flow` leaves Ctrl-S and Ctrl-Q to a serial line's flow control. */
bool tty_open(struct loop *loop, const struct terminal_client *client, bool flow,
	      struct error *err);
/* While it is deaf, keys wait in the terminal. A hang-up is still noticed. */
void tty_deafen(bool deaf);
/* Gives it back first. */
void tty_close(void);
