/* What cppcheck must know of the system's headers, which it does not read. */
#define cJSON_ArrayForEach(item, array) for (item = first_child(array); item; item = item->next)
#define __has_attribute(name) 0
