#include <libintl.h>

#include "backend/util/base.h"

const char *translate(const char *text)
{
	return *text ? gettext(text) : text;
}
