"""Functions that are known by name but not run as they are."""

_GRAPHICS = """
    figure plot plot3 plotyy subplot title xlabel ylabel zlabel legend axis axes xlim ylim zlim grid hold box text line
    bar barh area fill patch scatter scatter3 stem stairs surf surfc mesh contour contourf hist histogram errorbar pie
    semilogx semilogy loglog fplot ezplot imagesc colorbar colormap caxis shading view annotation rectangle xline yline
    xticks yticks xticklabels yticklabels xtickangle ytickformat xtickformat yyaxis sgtitle suptitle tiledlayout
    nexttile set get gca gcf groot clf cla close shg drawnow print saveas savefig hgsave openfig
    exportgraphics orient uistack
    linkaxes findobj findall datetick ishold ishandle waitbar refline lsline pbaspect daspect movegui
"""
_SESSION = "clc format more echo diary pause beep tic toc clock cputime date now datestr etime dbstop pkg whos rng"
_FILE_OUTPUT = "fclose fwrite fputs fdisp fflush"

# These change no number. Their arguments are not evaluated, and their results are Unknown.
PASSED_OVER = frozenset(f"{_GRAPHICS} {_SESSION} {_FILE_OUTPUT}".split())

_SHELL = "system unix dos shell_cmd popen popen2 exec perl python pyrun pyrunfile mex javaMethod javaObject setenv"
_NETWORK = "urlread urlwrite webread webwrite websave web ftp tcpclient sendmail"
REFUSED = frozenset(f"{_SHELL} {_NETWORK}".split())

# Packages carry copies of these, for which ours stand in.
OURS_FIRST = frozenset({"csolve", "fsolve", "fzero"})
