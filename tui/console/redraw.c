/* Decides when the screen is drawn: at once after a key, else at a bounded rate, and each second.
 */
#include "tui/console/paint.h"
#include "tui/console/private.h"
#include "tui/console/terminal.h"
#include "tui/widgets/table_private.h"

enum {
	CHANGE_INTERVAL = 200, /* ms between frames that only follow the site */
	SLOW_CHANGE_INTERVAL = 1000,
	REQUEST_INTERVAL = 30,	     /* the same for console_redraw() */
	SLOW_BYTES_PER_SECOND = 900, /* 9600 baud carries 960 */
	REST_PER_WORK = 20	     /* so that drawing takes a twentieth of the time at most */
};

static struct {
	bool running;
	struct timer timer;
	int64_t due;
	int width, height;
	bool changed;	   /* a frame for the site's changes is on its way */
	bool laid_out;	   /* no key has been acted on since the last drawing */
	int64_t drawn;	   /* when the last frame began */
	int64_t line_free; /* under --slow, when the line will have carried all that was written */
	int64_t rested;	   /* no frame for the site's changes comes before this */
} frames;

static void draw(void *context);

static void schedule(int64_t due)
{
	due = MAX(due, frames.line_free);
	if (!frames.running || (timer_running(&frames.timer) && frames.due <= due))
		return;
	frames.due = due;
	timer_start(&frames.timer, console_app()->loop, due - clock_monotonic(), draw, NULL);
}

/* Under --slow the site's changes get half of the line, which leaves the rest to keys. */
static void account(size_t bytes)
{
	int64_t now = clock_monotonic();
	int64_t carrying = (int64_t)bytes * SECOND / SLOW_BYTES_PER_SECOND;
	int64_t rest = MIN((now - frames.drawn) * REST_PER_WORK, SECOND);

	frames.rested = frames.drawn + MAX(rest, CHANGE_INTERVAL);
	if (console_slow()) {
		frames.line_free = now + carrying;
		frames.rested = now + MAX(2 * carrying, SLOW_CHANGE_INTERVAL);
	}
}

static void draw(void *context UNUSED)
{
	/* No frame queues behind another. The terminal calls redraw_hurry() once it reads again. */
	if (terminal_busy())
		return;
	frames.drawn = clock_monotonic();
	frames.changed = false;
	screen_draw(frames.width, frames.height);
	frames.laid_out = true;
	question_painting();
	account(paint_frame());
	int64_t tick = clock_monotonic() + SECOND + 1 - clock_wall() % SECOND;

	schedule(console_slow() ? MAX(tick, frames.rested) : tick);
}

void redraw_note_change(void)
{
	table_note_change();
	if (frames.changed)
		return;
	frames.changed = true;
	schedule(frames.rested);
}

void console_redraw(void)
{
	frames.laid_out = false;
	schedule(console_slow() ? frames.rested : frames.drawn + REQUEST_INTERVAL);
}

void redraw_hurry(void)
{
	frames.laid_out = false;
	schedule(0);
}

void redraw_answer(void)
{
	if (!frames.running || clock_monotonic() < frames.line_free) {
		redraw_hurry();
		return;
	}
	timer_stop(&frames.timer);
	draw(NULL);
}

void redraw_lay_out(void)
{
	if (!frames.laid_out)
		screen_draw(frames.width, frames.height);
	frames.laid_out = true;
}

void redraw_resize(void)
{
	terminal_size(&frames.width, &frames.height);
	paint_forget();
	redraw_hurry();
}

void redraw_start(void)
{
	frames.running = true;
	frames.line_free = 0;
	redraw_resize();
}

void redraw_stop(void)
{
	frames.running = false;
	timer_stop(&frames.timer);
}
