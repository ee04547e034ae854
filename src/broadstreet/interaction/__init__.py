"""Space-time interaction: are cases that are close in space also close in time?"""

from broadstreet.interaction._barton_david import barton_david
from broadstreet.interaction._jacquez import jacquez
from broadstreet.interaction._klauber import klauber
from broadstreet.interaction._knox import knox
from broadstreet.interaction._knox_table import knox_table
from broadstreet.interaction._lloyd_roberts import lloyd_roberts
from broadstreet.interaction._local_knox import local_knox
from broadstreet.interaction._mantel import mantel
from broadstreet.interaction._mantel_matrices import mantel_matrices
from broadstreet.interaction._pike_smith import pike_smith
from broadstreet.interaction._pike_smith_controls import pike_smith_controls
from broadstreet.interaction._prospective_knox import prospective_knox
from broadstreet.interaction._ridit import ridit

__all__ = [
    "barton_david",
    "jacquez",
    "klauber",
    "knox",
    "knox_table",
    "lloyd_roberts",
    "local_knox",
    "mantel",
    "mantel_matrices",
    "pike_smith",
    "pike_smith_controls",
    "prospective_knox",
    "ridit",
]

_QUESTIONS = {
    "Are cases that are close in space also close in time?": (
        knox,
        mantel,
        jacquez,
        knox_table,
        ridit,
        barton_david,
    ),
    "Which cases are linked in space and time, and since when?": (local_knox, prospective_knox),
    "Could the cases have infected each other?": (pike_smith, pike_smith_controls),
    "Are cases closer together than controls?": (lloyd_roberts,),
    "Do the cases of one disease or group follow those of another?": (klauber,),
    "Are two measures of the same pairs related?": (mantel_matrices,),
}
