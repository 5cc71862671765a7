function spt_cvx_serve(folder)
  % Answer one call for each line on standard input: request.mat in, reply.mat out. See process.py.
  crash_dumps_octave_core(false);
  warning('off', 'octave:get_input:invalid_utf8');  % Many files name their authors in Latin-1.
  warning('off', 'backtrace');
  warning('off', 'Octave:shadowed-function');
  warning('off', 'Octave:function-name-clash');
  scripts = fileparts(mfilename('fullpath'));
  libraries = {scripts, folder, __octave_config_info__('fcnfiledir')};
  home = pwd();
  mkdir([folder '/code']);
  spt_cvx_draw_nothing([folder '/code']);
  addpath(home, [folder '/code'], [scripts '/unattended']);  % A `cd` must not lose the user's other files.
  addpath([scripts '/toolboxes'], '-end');
  spt_cvx_tell('done');
  while ~isempty(fread(stdin, 1))
    request = load([folder '/request.mat']);
    start = cputime();
    reply = spt_cvx_answer(request.statement, request.inputs, libraries);
    reply.seconds = cputime() - start;
    if ~strcmp(pwd(), home)
      cd(home);
    end
    save('-v6', [folder '/reply.mat'], '-struct', 'reply');
    spt_cvx_tell('done');
  end
  % Python has gone without tidying up, as a worker does.
  confirm_recursive_rmdir(false);
  rmdir(folder, 's');
end

% These names are long because each would hide a user's function of the same name.
function spt_cvx_draw_nothing(folder)
  % Published code often draws its result, which fails without a screen and is slow with one.
  handles = ['figure subplot axes tiledlayout nexttile gca gcf groot findobj findall clf cla close shg drawnow set ' ...
             'plot plot3 plotyy semilogx semilogy loglog polar polarplot fplot ezplot errorbar area fill patch bar ' ...
             'barh bar3 histogram cdfplot pie stem stem3 stairs scatter scatter3 quiver line xline yline rectangle ' ...
             'surf surfc mesh meshc contour contourf contour3 clabel pcolor image imagesc imshow heatmap ' ...
             'hold grid box view shading colormap colorbar daspect pbaspect linkaxes yyaxis fontsize ' ...
             'polaraxes camzoom camlight campos camva lighting material rotate3d zoom uistack gobjects ' ...
             'xlabel ylabel zlabel title subtitle sgtitle legend text annotation ' ...
             'xticklabels yticklabels zticklabels xtickangle ytickangle xtickformat ytickformat ' ...
             'print saveas savefig exportgraphics waitbar msgbox uiwait waitforbuttonpress pause keyboard clc'];
  ranges = 'xlim ylim zlim clim caxis rlim thetalim xticks yticks zticks rticks thetaticks';
  results = {handles, 'spt_cvx_handle()'; ranges, '[0 1]'; 'axis get', '[0 1 0 1]'};
  for result = results'
    for name = strsplit(result{1})
      file = fopen([folder '/' name{1} '.m'], 'w');
      fprintf(file, 'function varargout = %s(varargin)\nvarargout = cell(1, nargout);\n', name{1});
      fprintf(file, 'for place = 1:nargout, varargout{place} = %s; end\n', result{2});
      fclose(file);
    end
  end
end

function spt_cvx_trace(name, lines)
  for line = 1:lines
    try  % It fails beyond the last statement.
      dbstop('in', name, 'at', num2str(line), 'if', sprintf('spt_cvx_tell(''%d'')', line));
    end
  end
end

function reply = spt_cvx_answer(statement, inputs, libraries)
  try
    eval(statement);
    reply.outputs = cellfun(@spt_cvx_as_numbers, outputs, 'UniformOutput', false);
  catch failure
    reply.message = failure.message;
    reply.identifier = failure.identifier;
    reply.files = {failure.stack.file};
    reply.lines = [failure.stack.line];
    reply.libraries = libraries;
  end
end

function value = spt_cvx_as_numbers(value)
  if isnumeric(value) || islogical(value)
    value = full(double(value));
  elseif isstruct(value) && isscalar(value) && numfields(value) > 0
    value = structfun(@spt_cvx_as_numbers, value, 'UniformOutput', false);
  else
    value = ['a ' class(value)];
  end
end
