/* The checkout that is open in the console, shared by its commands and its pane. */
#pragma once

#include "backend/commission/checkout.h"

/* NULL while there is none. */
struct checkout *checkout_shown(void);
/* Takes it in place of any earlier one, and shows its pane. */
void checkout_show(struct checkout *checkout);
/* Moves the selection and writes the status line. For checkout_new(). */
void checkout_tell(enum checkout_event event, struct list_row *row);
/* NULL if no row is selected. */
struct list_row *checkout_selected(void);
