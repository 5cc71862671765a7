function spt_cvx_serve(folder)
  % Answer one call for each line on standard input: request.mat in, reply.mat out. See octave_process.py.
  crash_dumps_octave_core(false);
  warning('off', 'octave:get_input:invalid_utf8');  % Many files name their authors in Latin-1.
  warning('off', 'backtrace');
  spt_cvx_draw_nothing([folder '/drawing']);
  spt_cvx_tell('done');
  while ~isempty(fread(stdin, 1))
    reply = spt_cvx_answer(load([folder '/request.mat']));
    save('-v6', [folder '/reply.mat'], '-struct', 'reply');
    spt_cvx_tell('done');
  end
  % Python has gone without tidying up, as a worker does.
  confirm_recursive_rmdir(false);
  rmdir(folder, 's');
end

% These names are long because each would hide a user's function of the same name.
function spt_cvx_draw_nothing(folder)
  % Published functions often draw their result, which fails without a screen and is slow with one.
  names = ['figure subplot clf close drawnow pause gca gcf set plot semilogx semilogy loglog bar stem stairs ' ...
           'scatter line hold grid box axis xlim ylim xlabel ylabel title legend text'];
  mkdir(folder);
  for name = strsplit(names)
    file = fopen([folder '/' name{1} '.m'], 'w');
    fprintf(file, 'function varargout = %s(varargin)\nvarargout = cell(1, nargout);\n', name{1});
    fclose(file);
  end
  warning('off', 'Octave:shadowed-function');
  addpath(folder);
end

function reply = spt_cvx_answer(request)
  for line = 1:request.traced_lines
    try  % It fails beyond the last statement.
      dbstop('in', request.name, 'at', num2str(line), 'if', sprintf('spt_cvx_tell(''%d'')', line));
    end
  end
  try
    eval(request.statement);
    reply.outputs = cellfun(@spt_cvx_as_numbers, outputs, 'UniformOutput', false);
  catch failure
    reply.message = failure.message;
    reply.identifier = failure.identifier;
    reply.files = {failure.stack.file};
    reply.lines = [failure.stack.line];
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
