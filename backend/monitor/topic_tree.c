#include "backend/monitor/topic_tree.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/filters.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

struct tree {
	struct tree_node *root;
	struct map nodes;
	struct tree_node *oldest, *newest; /* of those that hold a payload */
	size_t bytes;
};

static struct list trees;
static struct list users; /* a site for each start */

static const struct finding_def finding_tree_full = {
	.name = "topics-unlisted",
	.advice = N_("Their messages are counted, and are in Traffic. To see them in the tree, "
		     "unsubscribe, and subscribe to something narrower."),
};

static struct tree *tree_of(const struct link *link)
{
	LIST_EACH (&trees, struct tree, tree)
		if (tree->root->link == link)
			return tree;
	return NULL;
}

static struct tree_node *node_new(struct link *link, struct tree_node *parent, const char *path)
{
	size_t size = strlen(path) + 1;
	struct tree_node *node = xcalloc(1, sizeof *node + size);
	const char *slash = strrchr(memcpy(node->path, path, size), '/');

	node->link = link;
	node->parent = parent;
	node->level = slash ? slash + 1 : node->path;
	if (parent) {
		node->depth = parent->depth + 1;
		parent->sorted = false;
		list_add(&parent->children, node);
	}
	return node;
}

static void node_free(void *item)
{
	struct tree_node *node = item;

	list_free(&node->children, node_free);
	free(node->newest.data);
	free(node->before.data);
	free(node);
}

void tree_clear(const struct link *link)
{
	struct tree *tree = tree_of(link);

	if (!tree)
		return;
	list_remove(&trees, tree);
	if (!trees.count)
		list_free(&trees, NULL);
	map_free(&tree->nodes);
	node_free(tree->root);
	free(tree);
}

/* The topic's node, or with *whole false the deepest branch of it that the tree has. */
static struct tree_node *place(struct tree *tree, const char *topic, bool *whole)
{
	struct tree_node *node = map_get(&tree->nodes, topic);
	char path[LIMIT_NAME + 1];
	size_t levels = 1;

	*whole = node != NULL;
	if (node)
		return node;
	for (const char *at = topic; (at = strchr(at, '/')); at++)
		levels++;
	bool fits = levels <= LIMIT_LEVELS && strlen(topic) <= LIMIT_NAME;

	node = tree->root;
	for (size_t end = strcspn(topic, "/"); end <= LIMIT_NAME;
	     end += 1 + strcspn(topic + end + 1, "/")) {
		memcpy(path, topic, end);
		path[end] = '\0';
		struct tree_node *child = map_get(&tree->nodes, path);

		if (!child && (!fits || node->children.count >= LIMIT_BRANCH ||
			       tree->nodes.count + levels - node->depth > LIMIT_TOPICS))
			break;
		if (!child) {
			child = node_new(node->link, node, path);
			map_put(&tree->nodes, child->path, child);
		}
		node = child;
		if ((*whole = !topic[end]))
			break;
	}
	return node;
}

/* Minutes count from the first live message, which only starts the clock. */
static int64_t minute_of(const struct tree_count *count, int64_t time)
{
	return (time - count->first) / MINUTE;
}

static void roll(struct tree_count *count, int64_t now)
{
	int64_t passed = minute_of(count, now) - minute_of(count, count->last);

	if (passed > 0) {
		count->earlier = passed == 1 ? count->recent : 0;
		count->recent = 0;
	}
}

static void count_frame(struct tree_count *count, const struct frame *frame)
{
	count->messages++;
	if (frame->retained)
		return;
	if (count->first) {
		roll(count, frame->time);
		count->recent++;
	} else {
		count->first = frame->time;
	}
	count->last = frame->time;
}

double tree_rate(const struct tree_count *count, int64_t now)
{
	struct tree_count rolled = *count;
	int64_t since = count->first + MAX(minute_of(count, now) - 1, 0) * MINUTE;

	roll(&rolled, now);
	return (double)(rolled.recent + rolled.earlier) * SECOND / (double)MAX(now - since, SECOND);
}

static void drop_payload(struct tree *tree, struct tree_message *message)
{
	tree->bytes -= message->data ? message->length : 0;
	free(message->data);
	message->data = NULL;
}

static void leave_queue(struct tree *tree, struct tree_node *node)
{
	if (!node->older && tree->oldest != node)
		return;
	*(node->older ? &node->older->newer : &tree->oldest) = node->newer;
	*(node->newer ? &node->newer->older : &tree->newest) = node->older;
	node->older = node->newer = NULL;
}

static void keep_payload(struct tree *tree, struct tree_node *node, const struct frame *frame)
{
	drop_payload(tree, &node->before);
	node->before = node->newest;
	node->newest = (struct tree_message){
		.data = frame->oversize ? NULL : xmemdup(frame->data, frame->length),
		.length = frame->oversize ? frame->oversize : frame->length,
		.time = frame->time - frame->waited,
		.retained = frame->retained
	};
	node->was_retained = frame->length && (frame->retained || node->was_retained);
	tree->bytes += frame->oversize ? 0 : frame->length;
	leave_queue(tree, node);
	node->older = tree->newest;
	*(tree->newest ? &tree->newest->newer : &tree->oldest) = node;
	tree->newest = node;
	while (tree->oldest && tree->bytes > TREE_PAYLOAD_BYTES) {
		drop_payload(tree, &tree->oldest->newest);
		drop_payload(tree, &tree->oldest->before);
		leave_queue(tree, tree->oldest);
	}
}

static void add_frame(const struct frame *frame)
{
	struct tree *tree = tree_of(frame->link);
	bool whole;

	if (!tree) {
		tree = xcalloc(1, sizeof *tree);
		tree->root = node_new(frame->link, NULL, "");
		list_add(&trees, tree);
	}
	struct tree_node *node = place(tree, frame->topic, &whole);
	bool is_new = whole && !node->own.messages;
	bool overflows = !whole && !tree->root->unlisted;

	if (whole) {
		node->claimed = frame->driver != NULL;
		count_frame(&node->own, frame);
		keep_payload(tree, node, frame);
	}
	for (; node; node = node->parent) {
		count_frame(&node->all, frame);
		node->topics += is_new;
		node->unlisted += !whole;
	}
	if (overflows)
		finding_raise(
			frame->link->device, &finding_tree_full,
			_("some topics are past the tree's limits: %d in all, %d in a branch, %d levels, %d bytes"),
			LIMIT_TOPICS, LIMIT_BRANCH, LIMIT_LEVELS, LIMIT_NAME);
}

static void clear_site(const struct site *site)
{
	LIST_EACH (&site->links, const struct link, link)
		tree_clear(link);
}

static void on_notice(void *site, const struct notice *notice)
{
	if (notice->type == NOTICE_REWIND)
		clear_site(site);
	else if (notice->type == NOTICE_LINK && notice->link->device->gone)
		tree_clear(notice->link);
	else if (notice->type == NOTICE_FRAME && notice->frame->topic)
		add_frame(notice->frame);
}

void trees_start(struct site *site)
{
	if (!list_has(&users, site))
		site_listen(site, NOTICE_FRAME | NOTICE_LINK | NOTICE_REWIND, on_notice, site);
	list_add(&users, site);
}

void trees_stop(struct site *site)
{
	if (!list_remove(&users, site) || list_has(&users, site))
		return;
	site_unlisten(site, on_notice, site);
	clear_site(site);
	if (!users.count)
		list_free(&users, NULL);
}

struct tree_node *tree_find(const struct link *link, const char *topic)
{
	const struct tree *tree = tree_of(link);

	return !tree ? NULL : topic ? map_get(&tree->nodes, topic) : tree->root;
}

static int by_level(const void *a, const void *b)
{
	return text_compare((*(struct tree_node *const *)a)->level,
			    (*(struct tree_node *const *)b)->level);
}

const struct list *tree_children(struct tree_node *node)
{
	if (!node->sorted)
		list_sort(&node->children, by_level);
	node->sorted = true;
	return &node->children;
}

static void list_below(struct tree_node *node, const char *filter, struct list *nodes)
{
	if (node->own.messages && filter_covers(filter, node->path))
		list_add(nodes, node);
	LIST_EACH (tree_children(node), struct tree_node, child)
		list_below(child, filter, nodes);
}

void tree_list(const struct link *link, const char *filter, struct list *nodes)
{
	struct tree_node *root = tree_find(link, NULL);

	if (root)
		list_below(root, filter, nodes);
}
