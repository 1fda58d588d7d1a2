from .script import screenshot as screenshot
from .script import show as show
