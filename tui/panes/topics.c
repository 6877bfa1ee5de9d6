/* The Topics pane: each broker as a tree, beside the newest payload of the selected topic. */
#include "tui/commands/topics.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/filters.h"
#include "backend/drivers/topic/topic.h"
#include "tui/console/pane.h"
#include "tui/panes/topics_leaves.h"
#include "tui/widgets/foot.h"

enum {
	OPEN_UP_TO = 12, /* topics: a larger branch starts closed */
};

enum tree_column {
	TREE_NAME,
	TREE_RETAINED,
	TREE_MESSAGES,
	TREE_RATE,
	TREE_AGE,
	TREE_TOPICS
};

static const struct table_def tree_table;

/* A filter looks in closed branches too. */
static bool is_filtered(void)
{
	return *table_filter(table_of(&tree_table));
}

static bool is_open(const struct tree_node *node)
{
	if (node->opened || node->closed)
		return node->opened;
	return !node->parent || node->topics <= OPEN_UP_TO || node->children.count == 1;
}

static void add_rows(struct tree_node *node, bool flat, struct list *rows)
{
	if (!flat || node->own.messages)
		list_add(rows, node);
	if (flat || is_open(node))
		LIST_EACH (tree_children(node), struct tree_node, child)
			add_rows(child, flat, rows);
}

static void list_nodes(void *context UNUSED, struct list *rows)
{
	LIST_EACH (&console_site()->links, const struct link, link)
		if (tree_find(link, NULL))
			add_rows(tree_find(link, NULL), is_filtered(), rows);
}

static void add_name(struct buffer *out, const struct tree_node *node)
{
	const char *sign = !node->children.count ? " " : is_open(node) ? "-" : "+";

	if (is_filtered())
		buffer_add_text(out, node->path);
	else if (!node->parent)
		buffer_add_text(out, link_label(node->link));
	else
		buffer_printf(out, "%*s%s %s", node->depth - 1, "", sign,
			      *node->level ? node->level : "/");
}

static const struct tree_count *count_of(const struct tree_node *node)
{
	return is_filtered() ? &node->own : &node->all;
}

static enum role cell(void *context UNUSED, const void *row, int column, struct buffer *out)
{
	const struct tree_node *node = row;
	const struct tree_count *count = count_of(node);
	int64_t now = loop_now(node->link->site->loop);
	double rate = column == TREE_RATE ? tree_rate(count, now) : 0;

	if (column == TREE_NAME)
		add_name(out, node);
	else if (column == TREE_RETAINED && node->was_retained)
		buffer_add_text(out, "R");
	else if (column == TREE_MESSAGES)
		buffer_printf(out, "%llu", (unsigned long long)count->messages);
	else if (column == TREE_RATE && rate > 0)
		buffer_printf(out, rate < 1 ? "%.0f/min" : "%.0f/s", rate < 1 ? rate * 60 : rate);
	else if (column == TREE_AGE)
		buffer_add_text(out, count->last ? age_show(now - count->last).text : "?");
	else if (column == TREE_TOPICS && node->children.count)
		buffer_printf(out, "%zu%s", node->topics, node->unlisted ? "+" : "");
	if (column == TREE_NAME)
		return node->parent ? ROLE_NORMAL : ROLE_TITLE;
	return column == TREE_RETAINED ? ROLE_STALE : ROLE_DIM;
}

static bool rank(void *context UNUSED, const void *row, int column, double *number)
{
	const struct tree_count *count = count_of(row);

	*number = column == TREE_RATE ? tree_rate(count, loop_now(console_site()->loop))
				      : -(double)count->last;
	return column == TREE_RATE || column == TREE_AGE;
}

static const struct column columns[] = {
	[TREE_NAME] = { N_("Topic"), 0, COLUMN_GROW },
	[TREE_RETAINED] = { "", 1, 0 },
	[TREE_MESSAGES] = { N_("Count"), 0, COLUMN_RIGHT },
	[TREE_RATE] = { N_("Rate"), 0, COLUMN_RIGHT },
	[TREE_AGE] = { N_("Age"), 0, COLUMN_RIGHT },
	[TREE_TOPICS] = { N_("Topics"), 0, COLUMN_RIGHT | COLUMN_OPTIONAL },
	{ 0 },
};

static const struct table_def tree_table = {
	.columns = columns,
	.empty = N_("No message has come from a broker yet."),
	.rows = list_nodes,
	.cell = cell,
	.rank = rank,
};

struct tree_node *topics_selected(void)
{
	return table_selected(table_of(&tree_table));
}

static void draw_subscriptions(struct canvas *canvas)
{
	struct buffer filters = { 0 };
	struct buffer refused = { 0 };

	LIST_EACH (&console_site()->links, const struct link, link)
		LIST_EACH (&link->extra_filters, const char, filter)
			buffer_join(filters_have(&link->hearing.refused, filter) ? &refused
										 : &filters,
				    "  ", filter);
	if (refused.length)
		canvas_printf(
			foot_take(canvas, 1), 0, 0, ROLE_ALARM,
			_("The broker refused the subscription to %s; give a narrower filter"),
			refused.data);
	struct canvas row = foot_take(canvas, 1);

	if (filters.length)
		canvas_printf(row, 0, 0, ROLE_WARNING, _("Also subscribed to %s"), filters.data);
	else
		canvas_text(row, 0, 0, ROLE_DIM,
			    _("Only the topics of devices are heard. :topics FILTER adds others."));
	buffer_free(&filters);
	buffer_free(&refused);
}

static void draw_branch(struct canvas canvas, const struct tree_node *node)
{
	struct buffer text = { 0 };

	buffer_printf(&text, _("Topics in this branch: %zu"), node->topics);
	if (node->unlisted) {
		buffer_add_byte(&text, '\n');
		buffer_printf(&text, _("Messages on topics past the tree's limits: %llu"),
			      (unsigned long long)node->unlisted);
	}
	canvas_notice(canvas, text.data);
	buffer_free(&text);
}

static void draw(struct canvas canvas, struct device *device UNUSED)
{
	draw_subscriptions(&canvas);
	table_draw(table_of(&tree_table),
		   canvas_box(canvas_take_left(&canvas, canvas.width * 11 / 20), ROLE_BORDER,
			      _("Topics")),
		   NULL);

	const struct tree_node *node = topics_selected();

	/* A branch that grows must not close over the selection. */
	for (struct tree_node *above = node ? node->parent : NULL; above; above = above->parent) {
		above->opened = true;
		above->closed = false;
	}
	canvas = canvas_box(canvas, ROLE_BORDER, node && *node->path ? node->path : NULL);
	if (node && node->own.messages)
		leaves_draw(canvas, node);
	else if (node)
		draw_branch(canvas, node);
}

static void select_leaf(struct selection *selection)
{
	const struct tree_node *node = topics_selected();
	const char *leaf = leaves_selected();

	selection->device = node ? topic_device(node->link, node->path) : NULL;
	selection->point = selection->device && leaf ? point_find(selection->device, leaf) : NULL;
}

static bool fold(const struct selection *selection)
{
	struct tree_node *node = topics_selected();

	if (selection->table != table_of(&tree_table) || !node || !node->children.count ||
	    is_filtered())
		return false;
	node->closed = is_open(node);
	node->opened = !node->closed;
	return true;
}

static void add_entries(struct menu *menu, const struct selection *selection)
{
	if (selection->point || !leaves_selected())
		return;
	menu_add(menu, _("Pin this value"), "leaf pin");
	menu_add(menu, _("Trend this value"), "leaf trend");
	menu_add(menu, _("Alarm on this value"), "leaf alarm");
	menu_add(menu, _("Name this topic as a device"), "leaf name");
}

static cJSON *export_rows(void)
{
	cJSON *rows = cJSON_CreateArray();
	struct list nodes = { 0 };

	LIST_EACH (&console_site()->links, const struct link, link)
		if (tree_find(link, NULL))
			add_rows(tree_find(link, NULL), true, &nodes);
	LIST_EACH (&nodes, const struct tree_node, node)
		cJSON_AddItemToArray(rows, tree_row(node));
	list_free(&nodes, NULL);
	return rows;
}

static const struct hint hints[] = {
	{ "topics #", N_("hear all"), NULL },	    { "leaf pin", N_("pin"), NULL },
	{ "leaf trend", N_("trend"), NULL },	    { "leaf alarm", N_("alarm"), NULL },
	{ "unsubscribe", N_("unsubscribe"), NULL }, { 0 },
};

static const struct pane topics_pane = {
	.name = "topics",
	.title = N_("Topics"),
	.draw = draw,
	.hints = hints,
	.select = select_leaf,
	.menu = add_entries,
	.open = fold,
	.export = export_rows,
	.release = leaves_release,
};
REGISTER(panes, topics_pane);

/* Topics that are devices have a list of their own, like any other kind. */
static const struct points_view values = { 0 };

static const struct tab tabs[] = {
	{ .title = N_("Values"), .points = &values },
	{ 0 },
};

static const struct pane sensors_pane = {
	.name = "sensors",
	.title = N_("Sensors"),
	.kinds = "topic",
	.empty = N_("No topic is a device yet. Pin or name one in the Topics pane."),
	.tabs = tabs,
};
REGISTER(panes, sensors_pane);

static int show(struct call *call)
{
	console_show("topics");
	int status = call->argc ? call_subscribe(call) : STATUS_OK;

	if (!status && call->argc)
		call_say(call, _("Subscribed to %s; :unsubscribe ends it"), call->argv[0]);
	/* The pane tells of the refusal, since the prompt covers the status line. */
	if (status && !call->cancelled && !call->site->replaying && !console_covered() &&
	    console_pane() == &topics_pane && strchr(call->argv[0], '#'))
		console_prompt("topics ");
	return status;
}

static const struct tree_viewer viewer = { show };
REGISTER(tree_viewers, viewer);

static void ask_for_rule(struct device *device, const char *leaf)
{
	char *name = xformat("%.100s-%.100s", device_short_label(device), leaf);
	struct buffer word = { 0 };

	for (char *at = name; *at; at++)
		if (strchr("/*?[]= $", *at))
			*at = '-';
	words_quote(&word, name + strspn(name, "-"));
	console_command(device, "alarm %s", word.data);
	buffer_free(&word);
	free(name);
}

static const char *const verbs[] = { "pin", "trend", "overlay", "alarm", "name" };

static int run_leaf(struct call *call)
{
	const char *verb = call->argv[0];
	const struct tree_node *node = console_pane() == &topics_pane ? topics_selected() : NULL;
	const char *leaf = node ? leaves_selected() : NULL;
	bool known = false;

	for (size_t i = 0; i < COUNT(verbs); i++)
		known |= !strcmp(verbs[i], verb);
	if (!known)
		return call_fail(call, STATUS_USAGE,
				 _("Choose pin, trend, overlay, alarm or name"));
	if (!leaf)
		return call_fail(call, STATUS_USAGE, _("Select a value in the Topics pane"));
	struct device *device = device_open(node->link, TOPIC_ID_PREFIX "%s", node->path);

	if (!device)
		return call_fail(
			call, STATUS_USAGE,
			_("This topic cannot be a device: it is outside only=, or past a limit"));
	if (!strcmp(verb, "name"))
		console_prompt("name ");
	else if (!point_find(device, leaf))
		return call_fail(call, STATUS_USAGE, _("%s has not sent a point \"%s\""),
				 device_label(device), leaf);
	else if (!strcmp(verb, "alarm"))
		ask_for_rule(device, leaf);
	else
		console_command(device, "%s", verb);
	return STATUS_OK;
}

static void complete_leaf(struct completion *completion)
{
	for (size_t i = 0; !completion->argc && i < COUNT(verbs); i++)
		complete_offer(completion, "%s", verbs[i]);
}

static const struct command leaf_command = {
	.name = "leaf",
	.usage = "pin|trend|overlay|alarm|name",
	.help = N_("Make the selected topic a device, and act on its selected value"),
	.group = GROUP_KEYS,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.least = 1,
	.most = 1,
	.complete = complete_leaf,
	.run = run_leaf,
};
REGISTER(commands, leaf_command);
