from .mesh import Mesh as Mesh
from .structure import Feed as Feed
from .structure import Line as Line
from .structure import Load as Load
from .structure import Place as Place
from .structure import Structure as Structure
from .structure import TwoPort as TwoPort
