#include "tui/widgets/overlay.h"

#include "backend/loop/task.h"

static struct list stack; /* the last is on top */
static void (*changed)(void);

static struct pressing {
	struct overlay *overlay;
	int key;
	void (*press)(struct overlay *overlay, int key);
	struct task *task;
} pressing;

void overlay_watch(void (*on_change)(void))
{
	changed = on_change;
}

void overlay_open(struct overlay *overlay)
{
	list_add(&stack, overlay);
	for (size_t at = stack.count - 1; at > 0; at--) {
		struct overlay *below = stack.items[at - 1];
		enum layer layer = overlay->type->layer;

		/* Questions are answered in the order in which they were asked. */
		if (below->type->layer <= layer && below->type->layer != LAYER_QUESTION)
			break;
		stack.items[at - 1] = overlay;
		stack.items[at] = below;
	}
	if (changed)
		changed();
}

static void run_press(void *context UNUSED)
{
	pressing.task = task_current();
	pressing.press(pressing.overlay, pressing.key);
	pressing = (struct pressing){ 0 };
	if (changed)
		changed();
}

void overlay_press(struct loop *loop, struct overlay *overlay, int key,
		   void (*press)(struct overlay *, int))
{
	pressing = (struct pressing){ overlay, key, press };
	task_run(loop, run_press, NULL);
}

bool overlay_waiting(void)
{
	return pressing.task;
}

void overlay_stop_waiting(void)
{
	task_abort(pressing.task);
}

void overlay_close(struct overlay *overlay)
{
	if (overlay == pressing.overlay && task_current() != pressing.task)
		overlay_stop_waiting();
	list_remove(&stack, overlay);
	overlay->type->release(overlay);
	if (changed)
		changed();
}

void overlay_close_all(void)
{
	while (stack.count)
		overlay_close(overlay_top());
	list_free(&stack, NULL);
}

struct overlay *overlay_top(void)
{
	return stack.count ? stack.items[stack.count - 1] : NULL;
}

struct table *overlay_table(void)
{
	struct table *table = NULL;

	LIST_EACH (&stack, struct overlay, overlay)
		if (overlay->table)
			table = overlay->table;
	return table;
}

bool overlay_typing(void)
{
	LIST_EACH (&stack, struct overlay, overlay)
		if (overlay->type->typing)
			return true;
	return false;
}

void overlay_draw_all(struct canvas body, struct canvas line)
{
	LIST_EACH (&stack, struct overlay, overlay)
		if (overlay->type->layer != LAYER_QUESTION || overlay == overlay_top())
			overlay->type->draw(overlay, body, line);
}

struct canvas overlay_box(struct overlay *overlay, struct canvas body, int width, int height,
			  enum role role, const char *title)
{
	width = MAX(width, canvas_measure(title) + 2) + 4;

	/* Fading what lies behind repaints all of it, which a slow line cannot afford. */
	if (!canvas_slow())
		canvas_fade(body);
	/* A sliver of what lies behind would read as a second border. */
	overlay->frame =
		canvas_middle(body, width + 4 > body.width ? body.width : width, height + 2);
	struct canvas inside = canvas_box(overlay->frame, role, title);

	return canvas_part(inside, 1, 0, inside.width - 2, inside.height);
}
