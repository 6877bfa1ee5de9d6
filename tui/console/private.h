/* What the console's own files share. */
#pragma once

#include "tui/console/life.h"
#include "tui/console/pane.h"
#include "tui/widgets/places.h"

/* console.c */
void console_quit(void);
void console_suspend(bool whole_job);

/* redraw.c: when the screen is drawn. */
void redraw_start(void);
void redraw_stop(void);
/* Draws as soon as the terminal can take it, as after a key. */
void redraw_hurry(void);
/* Draws before the loop reads its next batch of messages, if the line is free. */
void redraw_answer(void);
/* Something changed on the site. Cheap enough to call for every message. */
void redraw_note_change(void);
/* Brings the places up to date in memory, so that a key acts on what the one before it did. */
void redraw_lay_out(void);
void redraw_resize(void);

/* screen.c */
void screen_draw(int width, int height);

/* status.c */
void status_start(void);
void status_stop(void);
void status_draw(struct canvas body, struct canvas line);
/* Folds a long message back into one line. */
void status_fold(void);
/* Makes the next news of the link count as the answer to a command. */
void status_await_link(const struct link *link);
void status_outcome(const cJSON *line);
cJSON *status_history(void);

/* input.c */
void input_start(void);
/* Drops whatever was typed and not yet acted on. */
void input_discard(void);
void input_stop(void);

/* layout.c: the panes, and what each remembers. */
struct pane_state {
	const struct pane *pane;
	struct focus focus;
	struct list kinds;
	struct table *list; /* NULL for a pane without kinds */
	int list_width;
	const struct tab *tab;
	struct pane_state *previous; /* where `back` leads */
};

void layout_start(void);
void layout_stop(void);
/* Every struct pane_state, in the order of the tab row. */
const struct list *layout_panes(void);
struct pane_state *layout_current(void);
struct pane_state *layout_find(const char *name);
/* Whether it has a place in the tab row now. */
bool layout_is_listed(const struct pane_state *state);
/* Tells the present pane that it has, or no longer has, the screen. */
void layout_set_active(bool active);
void layout_step_pane(int step);
bool layout_step_tab(int step);
/* The device whose detail is on screen, or NULL. */
struct device *layout_device(void);
bool tab_applies(const struct tab *tab, const struct device *device);

/* detail.c: a pane's body. */
extern const struct table_def device_list;
void detail_draw(struct pane_state *state, struct canvas body);

/* fetch.c: the queries that the console makes by itself. */
bool fetch_may_ask(const struct device *device);
void fetch_for_tab(struct device *device, const struct tab *tab);
/* What the tab's queries are doing or why they failed, with its role; NULL if all is well. */
const char *fetch_note(const struct device *device, const struct tab *tab, enum role *role);
/* Adds the tab's queries, or with no tab or queries one for the live values. */
bool fetch_requests(struct device *device, const struct tab *tab, struct list *requests,
		    struct error *err);
void fetch_points(struct device *device, const struct list *names);
void fetch_listing(struct device *device, const char *listing);
void fetch_forget(const struct device *device, const struct tab *tab);
void fetch_stop(void);

/* calls.c: running commands. */
void calls_adopt(struct call *call, struct device *device);
/* Takes the requests. `quiet` leaves out the rows that they bring. */
void calls_submit(struct device *device, struct list *requests, bool quiet);
/* Cancels the newest call. False if none runs, or `spare_writes` and a write is under way. */
bool calls_cancel_newest(bool spare_writes);
void calls_cancel_all(void);
bool calls_running(void);
/* Draws how far the newest long call or request has come, unless it began before `since`. */
bool calls_draw_progress(struct canvas line, int64_t since);
void calls_stop(void);

/* commands_alarm.c: entries to add, change and remove the point's rules, or with NULL all. */
void alarm_rules_offer(struct menu *menu, const struct point *point);

/* question.c */
extern const struct asker console_asker;
bool question_is_open(void);
/* Called just before a frame goes to the terminal. */
void question_painting(void);

/* prompt.c, history.c and offers.c */
/* Before the loop runs, since readline and the history read files. */
void prompt_start(void);
void prompt_stop(void);
void history_open(void);
/* Runs the loop until the last lines are written, or for a second. */
void history_close(void);
void history_remember(const char *line);
void offers_add_files(struct list *offers, const char *start);
/* The longest start that all share, for the caller to free. */
char *offers_common(const struct list *offers) NEVER_NULL;
void offers_draw(struct canvas body, const struct list *offers, long chosen, bool are_commands);
