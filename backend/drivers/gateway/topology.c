#include "backend/drivers/gateway/topology.h"

#include <stdlib.h>
#include <string.h>

#include "backend/drivers/gateway/envelope.h"

enum {
	SUPPLY = 0 /* the id from which the document's top box is fed */
};

struct ports {
	int *ids;
	size_t count;
	char *text; /* in the order of the ports, with - for one that is not wired */
};

struct box {
	int id, type, level;
	struct ports in, out;
};

struct line {
	int from, to;
};

struct walk {
	const struct topology *topology;
	struct line *lines; /* sorted */
	size_t count;
	enum visit {
		UNSEEN,
		ABOVE,
		SHOWN
	} * visits;
	cJSON *rows;
};

static void box_free(struct box *box)
{
	free(box->in.ids);
	free(box->in.text);
	free(box->out.ids);
	free(box->out.text);
}

void topology_free(struct topology *topology)
{
	for (size_t i = 0; i < topology->count; i++)
		box_free(&topology->boxes[i]);
	free(topology->boxes);
	*topology = (struct topology){ 0 };
}

static int compare_numbers(int a, int b)
{
	return (a > b) - (a < b);
}

static int compare_boxes(const void *a, const void *b)
{
	return compare_numbers(((const struct box *)a)->id, ((const struct box *)b)->id);
}

static struct box *find_box(const struct topology *topology, int id)
{
	struct box key = { .id = id };

	if (!topology->count)
		return NULL;
	return bsearch(&key, topology->boxes, topology->count, sizeof key, compare_boxes);
}

static void sort_boxes(struct topology *topology)
{
	if (topology->count)
		qsort(topology->boxes, topology->count, sizeof(struct box), compare_boxes);
}

static struct box *add_box(struct topology *topology)
{
	topology->boxes = xrealloc(topology->boxes, (topology->count + 1) * sizeof(struct box));
	topology->boxes[topology->count] = (struct box){ 0 };
	return &topology->boxes[topology->count++];
}

static bool parse_line(const cJSON *item, struct ports *ports, struct buffer *text)
{
	int id;

	if (!json_integer(item, &id) || ports->count == TOPOLOGY_LINES)
		return false;
	ports->ids = xrealloc(ports->ids, (ports->count + 1) * sizeof id);
	ports->ids[ports->count++] = id;
	buffer_printf(text, "%d", id);
	return true;
}

static bool parse_port(const cJSON *port, struct ports *ports, struct buffer *text)
{
	const cJSON *item;

	if (!cJSON_IsArray(port))
		return parse_line(port, ports, text);
	if (!port->child)
		buffer_add_byte(text, '-');
	cJSON_ArrayForEach (item, port) {
		if (item != port->child)
			buffer_add_byte(text, '+');
		if (!parse_line(item, ports, text))
			return false;
	}
	return true;
}

static bool parse_ports(const cJSON *list, struct ports *ports)
{
	struct buffer text = { 0 };
	bool good = !list || (cJSON_IsArray(list) && cJSON_GetArraySize(list) <= TOPOLOGY_LINES);

	for (const cJSON *port = list ? list->child : NULL; good && port; port = port->next) {
		if (text.length)
			buffer_add_text(&text, ", ");
		good = parse_port(port, ports, &text);
	}
	ports->text = buffer_take(&text);
	return good;
}

static bool too_many(struct error *err)
{
	return fail(err, ERR_DATA, _("a topology may have at most %d boxes"), TOPOLOGY_BOXES);
}

static bool parse_box(const cJSON *object, int level, struct topology *topology, struct error *err)
{
	if (topology->count == TOPOLOGY_BOXES)
		return too_many(err);

	struct box *box = add_box(topology);

	box->level = level;
	if (!json_integer(json_get(object, "id"), &box->id))
		return fail(err, ERR_DATA, _("a box has no whole number as its \"id\""));
	if (!json_integer(json_get(object, "type"), &box->type))
		box->type = -1;
	if (!parse_ports(json_get(object, "in"), &box->in) ||
	    !parse_ports(json_get(object, "out"), &box->out))
		return fail(err, ERR_DATA,
			    _("\"in\" and \"out\" of box %d must be lists of at most %d box ids"),
			    box->id, TOPOLOGY_LINES);
	return true;
}

static bool parse_level(const cJSON *object, struct topology *topology, struct error *err)
{
	struct list boxes = { 0 };
	bool good = envelope_rows(json_get(object, "box"), &boxes);
	int level;

	if (!good)
		return fail(err, ERR_DATA, _("a level has no \"box\""));
	if (!json_integer(json_get(object, "level"), &level))
		level = -1;
	LIST_EACH (&boxes, const cJSON, box)
		good = good && parse_box(box, level, topology, err);
	list_free(&boxes, NULL);
	return good;
}

static bool parse_levels(const cJSON *data, struct topology *topology, struct error *err)
{
	const cJSON *level;

	if (!cJSON_IsArray(data))
		return fail(err, ERR_DATA, _("\"data\" must be a list of levels"));
	cJSON_ArrayForEach (level, data) {
		if (!parse_level(level, topology, err))
			return false;
	}
	sort_boxes(topology);
	for (size_t i = 1; i < topology->count; i++) {
		if (topology->boxes[i].id == topology->boxes[i - 1].id)
			return fail(err, ERR_DATA, _("box %d is described twice"),
				    topology->boxes[i].id);
	}
	return true;
}

bool topology_parse(const cJSON *root, struct topology *topology, enum topology_change *change,
		    struct error *err)
{
	int type;

	if (!json_integer(json_get(root, "type_data"), &type) ||
	    (type != TOPOLOGY_WHOLE && type != TOPOLOGY_ADDED && type != TOPOLOGY_REMOVED))
		return fail(err, ERR_DATA,
			    _("\"type_data\" must be 1 (whole), 3 (added) or 4 (removed)"));
	*change = (enum topology_change)type;
	if (parse_levels(json_get(root, "data"), topology, err))
		return true;
	topology_free(topology);
	return false;
}

static void keep_ports(struct memo *memo, const char *key, const char *text_key,
		       struct ports *ports)
{
	cJSON *array = memo_array(memo, key);

	if (memo->restoring) {
		parse_ports(array, ports);
	} else {
		for (size_t i = 0; i < ports->count; i++)
			cJSON_AddItemToArray(array, cJSON_CreateNumber(ports->ids[i]));
	}
	memo_string(memo, text_key, &ports->text);
}

static void keep_box(struct memo *memo, struct box *box)
{
	MEMO_NUMBER(memo, "id", box->id, INT32_MIN, INT32_MAX);
	MEMO_NUMBER(memo, "type", box->type, INT32_MIN, INT32_MAX);
	MEMO_NUMBER(memo, "level", box->level, INT32_MIN, INT32_MAX);
	keep_ports(memo, "in", "ports_in", &box->in);
	keep_ports(memo, "out", "ports_out", &box->out);
}

void topology_keep(struct memo *memo, struct topology *topology)
{
	cJSON *array = memo_array(memo, "boxes");
	struct memo part = *memo;

	if (!memo->restoring) {
		for (size_t i = 0; i < topology->count; i++) {
			cJSON_AddItemToArray(array, part.json = cJSON_CreateObject());
			keep_box(&part, &topology->boxes[i]);
		}
		return;
	}
	topology_free(topology);
	cJSON_ArrayForEach (part.json, array)
		if (topology->count < TOPOLOGY_BOXES)
			keep_box(&part, add_box(topology));
	sort_boxes(topology);
}

static void remove_boxes(struct topology *topology, const struct topology *unwanted)
{
	size_t kept = 0;

	for (size_t i = 0; i < topology->count; i++) {
		if (find_box(unwanted, topology->boxes[i].id))
			box_free(&topology->boxes[i]);
		else
			topology->boxes[kept++] = topology->boxes[i];
	}
	topology->count = kept;
}

static size_t count_after_adding(const struct topology *topology, const struct topology *added)
{
	size_t count = topology->count;

	for (size_t i = 0; i < added->count; i++)
		count += !find_box(topology, added->boxes[i].id);
	return count;
}

bool topology_apply(struct topology *topology, struct topology *message,
		    enum topology_change change, struct error *err)
{
	if (change == TOPOLOGY_ADDED && count_after_adding(topology, message) > TOPOLOGY_BOXES) {
		topology_free(message);
		return too_many(err);
	}
	if (change == TOPOLOGY_WHOLE)
		topology_free(topology);
	remove_boxes(topology, message);
	if (change != TOPOLOGY_REMOVED) {
		for (size_t i = 0; i < message->count; i++)
			*add_box(topology) = message->boxes[i];
		message->count = 0;
		sort_boxes(topology);
	}
	topology_free(message);
	return true;
}

static int compare_lines(const void *left, const void *right)
{
	const struct line *a = left;
	const struct line *b = right;

	return a->from != b->from ? compare_numbers(a->from, b->from)
				  : compare_numbers(a->to, b->to);
}

/* Either end may name a line: an added box lists its feeder, which is not sent again. */
static void gather_lines(struct walk *walk)
{
	const struct topology *topology = walk->topology;
	size_t most = 1;
	size_t count = 0;

	for (size_t i = 0; i < topology->count; i++)
		most += topology->boxes[i].in.count + topology->boxes[i].out.count;
	walk->lines = xcalloc(most, sizeof *walk->lines);
	for (size_t i = 0; i < topology->count; i++) {
		const struct box *box = &topology->boxes[i];

		for (size_t j = 0; j < box->in.count; j++)
			walk->lines[count++] = (struct line){ box->in.ids[j], box->id };
		for (size_t j = 0; j < box->out.count; j++)
			walk->lines[count++] = (struct line){ box->id, box->out.ids[j] };
	}
	qsort(walk->lines, count, sizeof *walk->lines, compare_lines);
	for (size_t i = 0; i < count; i++) {
		if (!walk->count || compare_lines(&walk->lines[i], &walk->lines[walk->count - 1]))
			walk->lines[walk->count++] = walk->lines[i];
	}
}

static size_t first_line_from(const struct walk *walk, int id)
{
	size_t low = 0;
	size_t high = walk->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (walk->lines[middle].from < id)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static cJSON *number_or_null(bool known, int number)
{
	return known ? cJSON_CreateNumber(number) : cJSON_CreateNull();
}

static void add_row(struct walk *walk, struct line line, int depth, const char *note)
{
	const struct box *box = find_box(walk->topology, line.to);
	cJSON *row = cJSON_CreateObject();

	cJSON_AddNumberToObject(row, N_("box"), line.to);
	cJSON_AddItemToObject(row, N_("parent"), number_or_null(depth > 0, line.from));
	cJSON_AddNumberToObject(row, N_("depth"), depth);
	cJSON_AddItemToObject(row, N_("box_type"),
			      number_or_null(box && box->type >= 0, box ? box->type : 0));
	cJSON_AddItemToObject(row, N_("box_level"),
			      number_or_null(box && box->level >= 0, box ? box->level : 0));
	cJSON_AddStringToObject(row, N_("lines_in"), box ? box->in.text : "");
	cJSON_AddStringToObject(row, N_("lines_out"), box ? box->out.text : "");
	cJSON_AddStringToObject(row, N_("note"), note);
	cJSON_AddItemToArray(walk->rows, row);
}

static void visit(struct walk *walk, struct line line, int depth);

static void visit_fed(struct walk *walk, int id, int depth)
{
	for (size_t i = first_line_from(walk, id); i < walk->count && walk->lines[i].from == id;
	     i++)
		visit(walk, walk->lines[i], depth);
}

/* It goes at most TOPOLOGY_BOXES deep, since it enters each box once. */
static void visit(struct walk *walk, struct line line, int depth)
{
	const struct box *box = find_box(walk->topology, line.to);

	if (!box) {
		add_row(walk, line, depth, "absent");
		return;
	}

	enum visit *mark = &walk->visits[box - walk->topology->boxes];

	if (*mark != UNSEEN) {
		add_row(walk, line, depth, *mark == ABOVE ? "loop" : "repeated");
		return;
	}
	add_row(walk, line, depth, "");
	*mark = ABOVE;
	visit_fed(walk, box->id, depth + 1);
	*mark = SHOWN;
}

static void visit_tops(struct walk *walk)
{
	const struct topology *topology = walk->topology;
	bool *fed = xcalloc(topology->count + 1, sizeof *fed);

	for (size_t i = 0; i < walk->count; i++) {
		const struct box *box = find_box(topology, walk->lines[i].to);

		if (box)
			fed[box - topology->boxes] = true;
	}
	if (!find_box(topology, SUPPLY))
		visit_fed(walk, SUPPLY, 0);
	for (size_t i = 0; i < topology->count; i++) {
		if (!fed[i])
			visit(walk, (struct line){ .to = topology->boxes[i].id }, 0);
	}
	free(fed);
}

static void visit_absent_feeders(struct walk *walk)
{
	for (size_t i = 0; i < walk->count; i++) {
		int id = walk->lines[i].from;

		if ((i && walk->lines[i - 1].from == id) || id == SUPPLY ||
		    find_box(walk->topology, id))
			continue;
		add_row(walk, (struct line){ .to = id }, 0, "absent");
		visit_fed(walk, id, 1);
	}
}

cJSON *topology_rows(const struct topology *topology)
{
	struct walk walk = { .topology = topology, .rows = cJSON_CreateArray() };

	walk.visits = xcalloc(topology->count + 1, sizeof *walk.visits);
	gather_lines(&walk);
	visit_tops(&walk);
	visit_absent_feeders(&walk);
	/* What is left hangs on a ring that nothing feeds. */
	for (size_t i = 0; i < topology->count; i++) {
		if (walk.visits[i] == UNSEEN)
			visit(&walk, (struct line){ .to = topology->boxes[i].id }, 0);
	}
	free(walk.visits);
	free(walk.lines);
	return walk.rows;
}
