from harness import main

from learning.dispatch import dispatch
from learning.posts import posts

main("learning", [posts, dispatch])
