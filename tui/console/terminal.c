#include "tui/console/terminal.h"

static const struct terminal_type *used;

void terminal_use(const struct terminal_type *type)
{
	used = type;
}

void terminal_take(const char *enter, const char *leave)
{
	used->take(enter, leave);
}

void terminal_give_back(void)
{
	used->give_back();
}

void terminal_size(int *width, int *height)
{
	used->size(width, height);
}

void terminal_write(const void *data, size_t length)
{
	used->write(data, length);
}

bool terminal_busy(void)
{
	return !used || used->busy();
}

void terminal_discard_input(void)
{
	used->discard_input();
}

void terminal_stop_process(bool whole_job)
{
	used->stop_process(whole_job);
}
