/*
 * A menu over the pane. It keeps the device and point that were selected when it was made, and its
 * entries act on those, whatever moves meanwhile. Labels are translated already, and are copied.
 */
#pragma once

#include "tui/widgets/focus.h"

struct menu;

/* For a menu of one's own; the Enter menu is handed to the pane's menu(). device may be NULL. */
struct menu *menu_new(const char *title, struct device *device) NEVER_NULL;
/* Shows it and takes it. */
void menu_open(struct menu *menu);
/* From a task: shows the texts as a menu, and returns the index of the chosen one, or -1. */
int menu_ask(const char *title, const struct list *choices);

/* An entry that runs a command line. One that ends with a space opens the prompt with it. */
void menu_add(struct menu *menu, const char *label, const char *format, ...) PRINTF(3, 4);
/* An entry for form_action() on the menu's device. A NULL label is the action's help. */
void menu_add_action(struct menu *menu, const char *label, const char *action,
		     const cJSON *initial);
/* An entry that writes one value to a point of the menu's device, through the guard. */
void menu_add_set(struct menu *menu, const char *label, const char *point, const char *value);
/* An entry that calls a function with the menu's device and a copy of `word`, which may be NULL. */
void menu_add_call(struct menu *menu, const char *label,
		   void (*run)(struct device *device, const char *word), const char *word);
/* Whether it has an entry for that command line, action, POINT=VALUE or word already. */
bool menu_has(const struct menu *menu, const char *word);
