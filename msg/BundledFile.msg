string path
uint8[] content
