from .base import AnyMethod as AnyMethod
from .base import Design as Design
from .base import Method as Method
