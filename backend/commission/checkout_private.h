/* What the files of the checkout share. */
#pragma once

#include "backend/commission/checkout.h"

/* As row_settle(). A calibration's earlier readings stay, since they are how it was found. */
void checkout_settle(struct list_row *row, enum result result, enum how how);
/* Records the row's result, and tells the front end. */
void checkout_publish(struct checkout *checkout, struct list_row *row);
/* Takes the checkout, and enters its next row. */
void checkout_advance(void *context);
/* The row's member of checkout->found, or NULL. */
const struct list_row *checkout_find_of(const struct checkout *checkout,
					const struct list_row *row);
void checkout_find_free(void *find);
