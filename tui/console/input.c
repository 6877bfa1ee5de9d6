/* From the terminal's bytes to an overlay, the pane or the keymap. */
#include <string.h>

#include "backend/util/limits.h"
#include "tui/console/keymap.h"
#include "tui/console/private.h"
#include "tui/console/terminal.h"
#include "tui/widgets/overlay.h"

#define PASTE_END "\033[201~"

enum {
	ESCAPE_WAIT = 25, /* ms for the rest of a sequence after ESC */
	SLOW_ESCAPE_WAIT = 100,
	SEQUENCE_WAIT = 1000, /* for the rest of one that has clearly begun */
	PASTE_WAIT = 3000,
	PATIENCE = 400, /* for a key that waits for a file, before Esc ends the wait */
	LOOK_EVERY = 2,
	WHEEL_ROWS = 3
};

static struct {
	struct buffer bytes;
	struct buffer pasted;
	bool pasting, stopped;
	int64_t pressed; /* when the last key that may wait came */
	struct timer timer;
} input;

/* The commands that also serve a menu or a viewer. */
static bool serves_overlay(const struct overlay *overlay, const char *command)
{
	static const char *const any[] = { "move ", "filter", "search", "redraw" };
	static const char *const viewers[] = { "sort", "prompt", "export " };

	for (size_t i = 0; i < COUNT(any); i++)
		if (text_starts(command, any[i]))
			return true;
	for (size_t i = 0; i < COUNT(viewers); i++)
		if (text_starts(command, viewers[i]))
			return overlay->type->layer == LAYER_VIEWER;
	return false;
}

static void overlay_key(struct overlay *overlay, int key)
{
	if (overlay->type->key(overlay, key))
		return;
	const struct binding *binding = keymap_find(NULL, key);
	const char *command = binding ? binding->command : "";

	if (key == K_ESCAPE || !strcmp(command, "back") || !strcmp(command, "quit") ||
	    !strcmp(command, "keys")) {
		overlay_close(overlay);
	} else if (serves_overlay(overlay, command)) {
		console_command(NULL, "%s", command);
	} else if (text_starts(command, "pane ") && overlay->type->layer == LAYER_VIEWER) {
		overlay_close_all();
		console_command(NULL, "%s", command);
	}
}

static void overlay_mouse(struct overlay *overlay, const struct input *event)
{
	if (event->key != K_CLICK)
		for (int i = 0; i < WHEEL_ROWS && overlay->table; i++)
			table_move(overlay->table, event->key == K_WHEEL_UP ? MOVE_UP : MOVE_DOWN);
	else if (overlay->type->click && !canvas_holds(overlay->frame, event->x, event->y))
		overlay_close(overlay);
	else if (overlay->type->click)
		overlay->type->click(overlay, event->x, event->y);
}

static void pane_mouse(const struct input *event)
{
	const char *button = places_button_at(event->x, event->y);

	if (event->key != K_CLICK)
		for (int i = 0; i < WHEEL_ROWS; i++)
			places_wheel(event->x, event->y,
				     event->key == K_WHEEL_UP ? MOVE_UP : MOVE_DOWN);
	else if (button)
		console_command(NULL, "%s", button);
	else if (places_click(event->x, event->y))
		console_command(NULL, "menu");
}

static bool pane_takes(int key)
{
	const struct pane *pane = console_pane();

	return !overlay_top() && pane->key && pane->key(key);
}

/* Ctrl-C ends the innermost thing: an overlay, a mode, a running command, the console. */
static void interrupt(void)
{
	if (overlay_top())
		overlay_close(overlay_top());
	else if (!pane_takes(CONTROL('c')) && !calls_cancel_newest(false))
		console_quit();
}

/* These complete the name of a file, or submit a form that has it checked. */
static bool may_wait(const struct overlay *overlay, int key)
{
	return overlay->type->typing && overlay->type->layer == LAYER_INPUT &&
	       (key == K_TAB || key == K_BACK_TAB || key == K_ENTER);
}

static void press(struct overlay *overlay, int key)
{
	input.pressed = clock_monotonic();
	if (may_wait(overlay, key))
		overlay_press(console_app()->loop, overlay, key, overlay_key);
	else
		overlay_key(overlay, key);
}

static void act(const struct input *event)
{
	int key = event->key;
	bool mouse = key == K_CLICK || key == K_WHEEL_UP || key == K_WHEEL_DOWN;
	const struct binding *binding = keymap_find(console_pane()->name, key);
	struct overlay *overlay = overlay_top();

	if (key == CONTROL('z'))
		console_suspend(true);
	else if (key == CONTROL('\\'))
		console_quit();
	else if (key == CONTROL('c'))
		interrupt();
	else if (overlay && mouse)
		overlay_mouse(overlay, event);
	else if (overlay)
		press(overlay, key);
	else if (pane_takes(key))
		return;
	else if (mouse)
		pane_mouse(event);
	else if (binding)
		console_command(NULL, "%s", binding->command);
}

/* Pasted text is only ever text: its newlines run nothing, and its letters are no keys. */
static void end_paste(void)
{
	struct overlay *overlay = overlay_top();
	struct buffer text = { 0 };
	uint32_t code;

	for (size_t at = 0, size; at < input.pasted.length; at += MAX(size, 1)) {
		size = utf8_decode(input.pasted.data + at, input.pasted.length - at, &code);
		if (size && key_is_text((int)code))
			buffer_add(&text, input.pasted.data + at, size);
		else if (text.length && !text_ends(text.data, " ") &&
			 input.pasted.data[at + strspn(input.pasted.data + at, "\r\n")])
			buffer_add_byte(&text, ' ');
	}
	if (overlay && overlay->type->paste)
		overlay->type->paste(overlay, buffer_text(&text));
	else if (!pane_takes(K_PASTE) && !overlay)
		console_message(ROLE_DIM, _("Pasted text is ignored here. Open the prompt first."));
	buffer_free(&text);
	buffer_free(&input.pasted);
	input.pasting = false;
}

/* Returns whether the paste has ended. */
static bool read_paste(bool final)
{
	const char *bytes = buffer_text(&input.bytes);
	const char *end = memmem(bytes, input.bytes.length, PASTE_END, strlen(PASTE_END));
	size_t held = final ? 0 : MIN(input.bytes.length, strlen(PASTE_END) - 1);
	size_t length = end ? (size_t)(end - bytes) : input.bytes.length - held;

	buffer_add(&input.pasted, bytes, MIN(length, LIMIT_TEXT - input.pasted.length));
	buffer_drop(&input.bytes, length + (end ? strlen(PASTE_END) : 0));
	if (end || final)
		end_paste();
	return end;
}

static void time_out(void *context);

/* Keys that were typed into a wait that is given up go with it. */
static void look_for_way_out(void)
{
	struct input event;

	for (size_t at = 0, size;
	     at < input.bytes.length &&
	     (size = key_decode(input.bytes.data + at, input.bytes.length - at, true, &event));
	     at += size) {
		bool cancels = event.key == K_ESCAPE || event.key == CONTROL('c');

		if (!cancels && event.key != CONTROL('z') && event.key != CONTROL('\\'))
			continue;
		buffer_drop(&input.bytes, cancels ? at + size : at);
		overlay_stop_waiting();
		console_message(ROLE_WARNING, _("Stopped waiting for the disk."));
		return;
	}
}

static void resume(void *context UNUSED);

/* While a key waits for a file, those after it wait their turn. */
static void hold_keys(void)
{
	bool slow = clock_monotonic() - input.pressed >= PATIENCE;

	timer_start(&input.timer, console_app()->loop, slow ? ESCAPE_WAIT : LOOK_EVERY, resume,
		    NULL);
}

static void consume(bool final)
{
	struct input event;
	size_t size;

	if (overlay_waiting() && clock_monotonic() - input.pressed >= PATIENCE)
		look_for_way_out();
	while (!input.stopped && !overlay_waiting() && (!input.pasting || read_paste(final)) &&
	       (size = key_decode(input.bytes.data, input.bytes.length, final, &event))) {
		buffer_drop(&input.bytes, size);
		input.pasting = event.key == K_PASTE;
		/* A key that has no name does nothing, except to end a mode such as jog. */
		if (event.key == K_UNKNOWN)
			pane_takes(K_UNKNOWN);
		if (input.pasting || event.key == K_UNKNOWN)
			continue;
		if (!overlay_typing())
			redraw_lay_out();
		status_fold();
		act(&event);
		redraw_hurry();
	}
	redraw_answer();
	if (overlay_waiting()) {
		hold_keys();
		return;
	}
	int64_t wait = input.pasting ? PASTE_WAIT
		       : input.bytes.length > 1 || *buffer_text(&input.bytes) != K_ESCAPE
			       ? SEQUENCE_WAIT
		       : console_slow() ? SLOW_ESCAPE_WAIT
					: ESCAPE_WAIT;

	if (input.pasting || input.bytes.length)
		timer_start(&input.timer, console_app()->loop, wait, time_out, NULL);
	else
		timer_stop(&input.timer);
}

static void time_out(void *context UNUSED)
{
	consume(true);
}

static void resume(void *context UNUSED)
{
	consume(false);
}

void input_start(void)
{
	input.stopped = input.pasting = false;
}

void console_received(const char *bytes, size_t length)
{
	if (input.stopped)
		return;
	buffer_add(&input.bytes, bytes, length);
	consume(false);
}

/* A paste that is under way keeps its end marker, or the rest of it would turn into keys. */
void input_discard(void)
{
	if (input.pasting)
		return;
	terminal_discard_input();
	buffer_clear(&input.bytes);
}

void input_stop(void)
{
	input.stopped = true;
	overlay_stop_waiting();
	timer_stop(&input.timer);
	buffer_free(&input.bytes);
	buffer_free(&input.pasted);
}
