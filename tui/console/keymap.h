/* The live keymap: which command line a key runs, in one pane or in all. */
#pragma once

#include "tui/console/config.h"
#include "tui/widgets/keys.h"

struct binding {
	char *scope; /* a pane's name, or "global" */
	int key;
	char *command;
};

/* Its context is a struct list of bindings, to be freed with binding_free(). */
extern const struct config_format keymap_format;
void binding_free(void *binding);

/* After a failure the keymap in force stays. */
bool keymap_load(const char *name, struct error *err);
void keymap_free(void);
/* In the order of the file. */
const struct list *keymap_bindings(void);
/* The pane's binding, else the global one, else NULL. A NULL pane asks for the global one. */
const struct binding *keymap_find(const char *pane, int key);
/* The first binding of the command line that applies in the pane, or NULL. */
const struct binding *keymap_reverse(const char *pane, const char *command);
