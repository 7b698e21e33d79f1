from harness import main

from rough.among_people import response

main("rough", [response])
