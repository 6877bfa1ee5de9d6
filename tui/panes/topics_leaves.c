#include "tui/panes/topics_leaves.h"

#include <stdlib.h>
#include <string.h>

#include "backend/drivers/topic/leaves.h"
#include "backend/util/limits.h"
#include "tui/commands/topics.h"
#include "tui/console/pane.h"

enum leaf_column {
	LEAF_SIGN,
	LEAF_NAME,
	LEAF_VALUE,
	LEAF_BEFORE
};

/* The last two payloads of the selected topic, read once. */
static struct {
	struct leaves now, before;
	uintptr_t node;
	uint64_t messages;
	int64_t time;
	bool compared, current;
} view;

void leaves_release(void)
{
	leaves_free(&view.now);
	leaves_free(&view.before);
	memset(&view, 0, sizeof view);
}

static void read_payloads(const struct tree_node *node)
{
	if (node && view.node == (uintptr_t)node && view.messages == node->own.messages &&
	    view.time == node->newest.time)
		return;
	leaves_release();
	if (!node || !node->newest.data)
		return;
	view.node = (uintptr_t)node;
	view.messages = node->own.messages;
	view.time = node->newest.time;
	view.compared = node->before.data != NULL;
	leaves_read(&view.now, node->newest.data, node->newest.length);
	if (view.compared)
		leaves_read(&view.before, node->before.data, node->before.length);
}

static void list_leaves(void *context UNUSED, struct list *rows)
{
	read_payloads(topics_selected());
	LIST_EACH (&view.now.all, struct leaf, leaf)
		list_add(rows, leaf);
	LIST_EACH (&view.before.all, struct leaf, leaf)
		if (!map_get(&view.now.by_name, leaf->name))
			list_add(rows, leaf);
}

static enum role cell(void *context UNUSED, const void *row, int column, struct buffer *out)
{
	const char *name = ((const struct leaf *)row)->name;
	const struct leaf *now = map_get(&view.now.by_name, name);
	const struct leaf *before = map_get(&view.before.by_name, name);
	bool changed =
		view.compared && (!now || !before || !value_equal(&now->value, &before->value));

	if (column == LEAF_SIGN && changed)
		buffer_add_text(out, !now ? "-" : !before ? "+" : "*");
	else if (column == LEAF_NAME)
		buffer_add_text(out, name);
	else if (column == LEAF_VALUE && now)
		value_format(out, &now->value);
	else if (column == LEAF_BEFORE && changed && before)
		value_format(out, &before->value);
	if (column == LEAF_BEFORE || !now)
		return ROLE_DIM;
	if (column == LEAF_VALUE && !view.current)
		return ROLE_STALE;
	return changed && column != LEAF_NAME ? ROLE_ACTIVE : ROLE_NORMAL;
}

static uint64_t leaf_id(void *context UNUSED, const void *row)
{
	const char *name = ((const struct leaf *)row)->name;

	return hash_bytes(name, strlen(name));
}

static const struct column columns[] = {
	[LEAF_SIGN] = { "", 1, 0 },
	[LEAF_NAME] = { N_("Point"), 0, COLUMN_GROW | COLUMN_KEEP_END },
	[LEAF_VALUE] = { N_("Value"), 0, COLUMN_GROW },
	[LEAF_BEFORE] = { N_("Before"), 0, COLUMN_GROW },
	{ 0 },
};

static const struct table_def leaf_table = {
	.columns = columns,
	.flags = TABLE_QUIET,
	.empty = N_("The payload is empty."),
	.rows = list_leaves,
	.cell = cell,
	.id = leaf_id,
};

const char *leaves_selected(void)
{
	const struct leaf *leaf = table_selected(table_of(&leaf_table));

	return leaf ? leaf->name : NULL;
}

static void draw_heading(struct canvas row, const struct tree_node *node)
{
	const struct tree_message *newest = &node->newest;
	const struct link *link = node->link;
	struct buffer text = { 0 };

	view.current = !newest->retained && link->state == LINK_UP && newest->time >= link->since;
	if (newest->retained)
		buffer_add_text(&text, _("retained, of unknown age"));
	else
		buffer_printf(&text, _("heard %s ago"),
			      age_show(loop_now(link->site->loop) - newest->time).text);
	if (!view.current && !newest->retained)
		buffer_join(
			&text, " " GLYPH_DOT " ",
			_(quality_name(link->state == LINK_UP ? QUALITY_STALE : QUALITY_OFFLINE)));
	buffer_printf(&text, " " GLYPH_DOT " %zu B", newest->length);
	if (view.now.cut) {
		buffer_add_text(&text, " " GLYPH_DOT " ");
		buffer_printf(&text, _("cut at %d leaves"), LIMIT_LEAVES);
	}
	canvas_text(row, 1, 0, view.current ? ROLE_DIM : ROLE_STALE, text.data);
	buffer_free(&text);
}

static void draw_mend(struct canvas *canvas, const struct tree_node *node)
{
	struct buffer mend = { 0 };

	if (tree_mend(node, &mend)) {
		struct canvas ruler = { .width = canvas->width - 2 };
		struct canvas strip =
			canvas_take_bottom(canvas, canvas_wrap(ruler, 0, ROLE_NORMAL, mend.data));

		canvas_wrap(canvas_part(strip, 1, 0, ruler.width, strip.height), 0, ROLE_WARNING,
			    mend.data);
	}
	buffer_free(&mend);
}

void leaves_draw(struct canvas canvas, const struct tree_node *node)
{
	read_payloads(node);
	draw_heading(canvas_take_top(&canvas, 1), node);
	draw_mend(&canvas, node);
	if (node->newest.data)
		table_draw(table_of(&leaf_table), canvas, NULL);
	else
		canvas_notice(canvas,
			      _("The payload was too large, or has made room for newer ones."));
}
