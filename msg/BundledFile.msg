# One file of a ScenarioBundle.
string path
uint8[] content
